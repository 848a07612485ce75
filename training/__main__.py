"""Simulate frames, fit the network, choose its thresholds, and write the weights."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import torch

from napari_impulse._algorithms.detect.impulses import network
from training.examples import Example, make_example
from training.fit import fit
from training.thresholds import choose_thresholds

WEIGHTS = Path(network.__file__).with_name("weights.npz")


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--frames", type=int, default=160_000, help="to train on")
    parser.add_argument("--steps", type=int, default=40_000)
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    args = parser.parse_args()

    examples = _simulate(2 * args.seed, args.frames)
    set_aside = _simulate(2 * args.seed + 1, args.frames // 20)
    torch.set_num_threads(1)  # a second thread gains little, and makes the sums' order vary
    torch.set_flush_denormal(True)
    model = fit(examples, args.steps, args.seed)
    thresholds = choose_thresholds(model, set_aside)
    np.savez(args.output, version=network.WEIGHTS_VERSION, **model.layers(), **thresholds)
    print(f"Wrote {args.output}")


def _simulate(seed: int, count: int) -> list[Example]:
    """The examples from so many frames, made on all cores."""
    print(f"Simulating {count:,} frames", flush=True)
    with ProcessPoolExecutor() as pool:
        examples = pool.map(partial(make_example, seed), range(count), chunksize=100)
        return [example for example in examples if example]


if __name__ == "__main__":
    main()
