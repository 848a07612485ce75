"""The widgets that napari opens, one to a file, and their two base classes."""
