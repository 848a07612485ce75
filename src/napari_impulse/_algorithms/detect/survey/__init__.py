"""Tell from a sample of tiles which kind of noise an image has, for `Auto`."""
