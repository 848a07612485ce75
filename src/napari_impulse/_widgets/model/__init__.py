"""Layers, their records and lineage, and the work done on them. Nothing here imports Qt."""
