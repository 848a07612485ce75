"""What a method says of a run reaches the user."""

from dataclasses import dataclass

import dask.array as da
import numpy as np

from napari_impulse._core.method import Group, Info, Method
from napari_impulse._engine.job import Job
from napari_impulse._engine.source import Source


@dataclass(frozen=True)
class CountsNines(Method):
    info = Info("nines", "nines", Group.CLASSIC, "")

    def filter_channel(self, plane, out, context):
        out[...] = plane
        context.remark("{count} nine{s} left", int(np.count_nonzero(plane == 9)))


def describe(image):
    source = Source(image)
    job = Job.plan(CountsNines(), source)
    result = job.run(source.image, source.layout)
    for _ in range(2):  # a viewer computes a lazy plane each time that it shows it
        np.asarray(result)
    return job.describe(0, image.size)


def test_counts_add_up_over_the_planes_once():
    stack = np.tile(np.arange(10, dtype=np.uint8), (3, 2, 1))
    assert describe(stack) == "nothing replaced; 6 nines left"
    assert describe(da.from_array(stack, (1, 2, 10))) == "nothing replaced; 6 nines left"
    assert describe(stack[0, :1]) == "nothing replaced; 1 nine left"
    assert describe(stack[..., :9]) == "nothing replaced by nines"
