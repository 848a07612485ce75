"""Everything inside napari. No other part of the package imports Qt or napari.

`docks` holds the widgets, `controls` the parts that they are built from, and `model` what they
know and do, without Qt. `compat` holds all that relies on private parts of napari and magicgui.
"""
