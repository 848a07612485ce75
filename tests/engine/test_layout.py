"""Which axes are the image, and which are the frames."""

import dask.array as da
import numpy as np
import pytest

from napari_impulse._engine.job import Job
from napari_impulse._engine.layout import Layout
from napari_impulse._engine.source import Source
from napari_impulse.methods import HotPixels


@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((9, 8, 1), (0, 1)),
        ((9, 1, 8), (0, 2)),
        ((5, 9, 8, 1, 1), (1, 2)),
        ((9, 1, 8, 3), (0, 2)),
        ((1, 1, 8), (1, 2)),
        ((1, 8), (0, 1)),
    ],
)
def test_an_axis_of_length_one_is_passed_over(shape, axes):
    assert Layout.of(shape).axes == axes


@pytest.mark.parametrize(
    ("stack", "names", "axis"),
    [
        ((5, 6), None, 0),
        ((1, 6), None, 1),
        ((5, 6), "CTYX", 1),
        ((5, 6), "ZTYX", 1),
        ((1, 5, 6), "TCZYX", 2),
        ((5, 6), ("Channel", "-3", "-2", "-1"), 1),
        ((5,), "CYX", None),
        ((2,), None, None),
    ],
)
def test_the_frame_axis(stack, names, axis):
    assert Layout.of((*stack, 9, 8), names=names).frame_axis == axis


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_frames_are_compared_along_time_not_channels(wrap):
    stack = np.random.default_rng(0).poisson(100, (3, 4, 32, 32)).astype(np.uint16)
    stack[1, :, 10, 10] = 3000  # a steady bead, in one channel
    stack[2, 1, 20, 20] = 3000
    source = Source(wrap(stack), axis_names="CTYX")
    job = Job.plan(HotPixels(compare_frames=True), source)
    _, replaced = job.run(source.image, source.layout, return_mask=True)
    assert np.argwhere(np.asarray(replaced)).tolist() == [[2, 1, 20, 20]]


def test_channels_alone_are_refused_as_frames():
    with pytest.raises(ValueError, match="Channels are no frames"):
        Layout.of((5, 9, 8), names="CYX").require_frame_axis()
