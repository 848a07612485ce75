"""Fit the network to examples."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from napari_impulse._core.types import Array
from training.drawing import Draw
from training.examples import Example
from training.model import Batch, Model
from training.muon import Muon
from training.targets import targets_of

_FRAMES_IN_A_BATCH = 64
#: The fit keeps only one core busy. So it starts on a few frames, and takes in the others as the
#: remaining cores simulate them. The last third of the default steps draws on all.
_FIRST_FRAMES, _NEW_FRAMES_A_STEP = 2000, 5
_RATE = 0.008
#: What erasing a good pixel costs, against leaving a bad one, for each of the network's outputs.
#: `hot-pixels` must spare signal above all, and the screen must lose no impulse.
_COST_OF_ERASING = torch.tensor([3.0, 1.0, 0.3])
#: A frame's loss grows only slowly beyond this, or the few that nothing could judge would take
#: up the whole of a small network.
_LARGE_LOSS = 6.0
#: How much each output counts. The screen only saves time.
_IMPORTANCE = torch.tensor([1.0, 1.0, 0.2])


def loss_of(odds: Tensor, frames: Tensor, targets: list[tuple[Array, Array]]) -> Tensor:
    """The cross-entropy of each output, for a frame on average."""
    bad, weights = (torch.from_numpy(np.concatenate(part)) for part in zip(*targets, strict=True))
    errors = torch.nn.functional.softplus(torch.where(bad, -odds, odds))
    errors = errors * torch.where(bad, 1, _COST_OF_ERASING) * weights
    by_frame = torch.zeros(len(targets), 3).index_add(0, frames, errors)
    return _LARGE_LOSS * (by_frame / _LARGE_LOSS).log1p().mean(0)


def fit(simulated: Iterator[Example], steps: int, seed: int) -> Model:
    """Train a new network for so many steps."""
    torch.manual_seed(seed)
    draw = Draw(seed)
    examples = list(islice(simulated, _FIRST_FRAMES))
    model = Model(Batch.of(examples).features)
    targets = [targets_of(example) for example in examples]
    # Muon takes the inner layers to a lower loss than Adam does in as many steps.
    inner = [weight for weight in model.parameters() if weight.ndim == 2 and len(weight) > 2]
    rest = [weight for weight in model.parameters() if not any(weight is own for own in inner)]
    optimisers = [
        Muon(inner, _RATE),
        torch.optim.Adam(rest, _RATE / 2),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda step: min(step / 100, 1 - step / steps))
        for each in optimisers
    ]
    running = torch.zeros(3)
    for step in range(1, steps + 1):
        for example in islice(simulated, _NEW_FRAMES_A_STEP):
            examples.append(example)
            targets.append(targets_of(example))
        chosen = draw.integers(len(examples), size=_FRAMES_IN_A_BATCH)
        batch = Batch.of([examples[index] for index in chosen], draw)
        losses = loss_of(model(batch), batch.frames, [targets[index] for index in chosen])
        model.zero_grad()
        (losses @ _IMPORTANCE).backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 2)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        running += losses.detach() / 1000
        if step % 1000 == 0:
            print(f"step {step} of {steps}: losses {running.numpy().round(4)}", flush=True)
            running.zero_()
    return model.eval()
