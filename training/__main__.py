"""Simulate frames, fit the network, choose its thresholds, and write the weights."""

import argparse
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import torch

from napari_impulse._algorithms.detect.impulses import network
from training.examples import Example, make_example
from training.fit import fit
from training.thresholds import choose_thresholds

WEIGHTS = Path(network.__file__).with_name("weights.npz")
#: The thresholds are chosen on so many more frames, as a share of those trained on.
_SET_ASIDE = 0.08


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--frames", type=int, default=200_000, help="to train on")
    parser.add_argument("--steps", type=int, default=60_000)
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    args = parser.parse_args()

    torch.set_num_threads(1)  # a second thread gains little, and makes the sums' order vary
    torch.set_flush_denormal(True)
    with ProcessPoolExecutor() as pool:
        examples = _simulate(pool, 2 * args.seed, args.frames)
        set_aside = _simulate(pool, 2 * args.seed + 1, round(_SET_ASIDE * args.frames))
        model = fit(examples, args.steps, args.seed)
        thresholds = choose_thresholds(model, list(set_aside))
    np.savez(args.output, version=network.WEIGHTS_VERSION, **model.layers(), **thresholds)
    print(f"Wrote {args.output}")


def _simulate(pool: Executor, seed: int, count: int) -> Iterator[Example]:
    """The examples from so many frames, in order. The pool makes them while others are used."""
    return filter(None, pool.map(partial(make_example, seed), range(count), chunksize=100))


if __name__ == "__main__":
    main()
