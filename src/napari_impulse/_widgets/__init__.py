"""Everything inside napari. No other part of the package imports Qt or napari.

`panel`, `controls`, `table` and `runner` are the shared parts of the views. `layers` is the one
adapter between layers and arrays. `steps` and `order` do the work, off the GUI thread.
"""
