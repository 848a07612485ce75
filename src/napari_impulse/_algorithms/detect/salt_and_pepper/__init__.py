"""Find which black and white pixels are noise, and which are the picture.

Black and white are the two *ends* of the value range, numbered 0 and 1, and all between is *grey*.
`search` runs the steps. `rates` measures the noise, and `isolated` checks that it is noise at all.
`patches` then spares true black and white. `bursts` and `margins` handle noise that is uneven.
"""
