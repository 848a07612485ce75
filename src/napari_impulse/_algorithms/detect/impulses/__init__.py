"""Find hot pixels, dead pixels and cosmic-ray hits with a small network trained on simulations.

`background` and `noise` say what a plane would hold without impulses. `suspects` picks the pixels
that stand out from that, `features` describes each, and `network` judges them. `search` runs
these steps tile by tile. The folder `training` of the repository makes the weights.
"""
