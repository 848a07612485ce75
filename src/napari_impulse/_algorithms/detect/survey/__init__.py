"""Tell from a sample of tiles which kind of noise an image has, for `Auto`.

Each module tests for one kind, and `methods/_choice.py` puts them in order. A *hit* is a pixel that
may be an impulse.

A number that has no derivation has a note that begins with "Sweep". It tells what halving and
doubling the number does to the 819 scenes of `scripts/survey_sweep.py 39`: how many noisy scenes
are then *lost* or *won*, and how many clean ones are *harmed* by being taken for noisy. A side that
the note leaves out loses and harms none, and *free* means that both sides change no verdict.
"""
