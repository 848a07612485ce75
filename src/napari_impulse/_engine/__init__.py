"""From any array to planes, through threads or dask, to a result. Knows no method by name."""
