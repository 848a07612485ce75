"""The part of the training that needs no PyTorch."""

import numpy as np

from training.examples import make_example
from training.targets import targets_of


def test_one_seed_gives_one_frame():
    first, again, other = (make_example(seed, 5) for seed in (0, 0, 1))
    np.testing.assert_array_equal(first.features, again.features)
    assert first.area != other.area


def test_examples_are_finite_and_of_both_kinds():
    examples = [example for number in range(60) if (example := make_example(0, number))]
    assert all(np.isfinite(example.features).all() for example in examples)
    bad, weights = map(np.concatenate, zip(*map(targets_of, examples), strict=True))
    assert np.isfinite(weights).all()
    assert 0.1 < bad.mean() < 0.5
