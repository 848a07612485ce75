"""Salt and pepper that has been through JPEG.

`blocks` recognises the compression. `ringing` restores a grey picture, or one with colour at full
resolution, and `subsampled` one with colour at half, by the model in `chroma`.
"""
