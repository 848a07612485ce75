"""Tell from a sample of tiles which kind of noise an image has, for `Auto`.

Each module tests for one kind, and `methods/_choice.py` puts them in order. A *hit* is a pixel that
may be an impulse. Thresholds that give no derivation are empirical: they lie between the noisy and
the clean pictures of `tests/support/survey_scenes.py`, which show what a change to one would break.
"""
