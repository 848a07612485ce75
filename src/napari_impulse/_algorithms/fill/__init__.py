"""Estimate the true values of bad pixels, which are called holes here.

- `spline` fills known holes, with `solver` for many, `sparse` for few and `pyramid` for wide ones.
- `kriging` improves on that fill, with `plan`, `matching` and `prediction`.
- `random_valued` and `scattered` are for noise whose holes cannot be found first. They estimate the
  picture and each pixel's *trust*, the chance that it is good, in turn, with `leave_one_out`.
"""
