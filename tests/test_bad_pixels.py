import tracemalloc

import dask.array as da
import numpy as np
import pytest

from napari_impulse import find_bad_pixels, methods, repair

LASTING = [[0, 0], [10, 20], [30, 5]]


@pytest.fixture
def stack():
    stack = np.random.default_rng(0).poisson(1000, (6, 40, 50)).astype(np.uint16)
    stack[:, 0, 0] = 9000
    stack[2:, 10, 20] = 9000  # four frames of six
    stack[:, 30, 5] = 0
    stack[:3, 25, 40] = 9000  # half is not most
    stack[4, 33, 33] = 9000
    return stack


@pytest.mark.parametrize(
    "form",
    [
        lambda stack: stack,
        lambda stack: stack.reshape(2, 3, 40, 50),
        lambda stack: da.from_array(stack, (1, 16, 16)),
        lambda stack: da.from_array(stack.reshape(2, 3, 40, 50), (1, 2, -1, -1)),
        lambda stack: np.stack([stack, stack * 0, stack * 0], axis=-1),
    ],
    ids=["numpy", "4-D", "dask", "4-D dask", "colour"],
)
def test_finds_what_is_bad_in_most_frames(stack, form):
    shares = []
    bad = find_bad_pixels(form(stack), progress=shares.append)
    assert isinstance(bad, np.ndarray)
    assert np.argwhere(bad).tolist() == LASTING
    assert shares[-1] == 1


def test_the_map_suits_repair_with_any_axes(stack):
    turned = stack.transpose(2, 0, 1)
    bad = find_bad_pixels(turned, axes=(2, 0))
    assert np.argwhere(bad.T).tolist() == LASTING
    repaired = repair(turned, bad, axes=(2, 0)).transpose(1, 2, 0)
    assert np.abs(repaired[:, bad.T] - 1000.0).max() < 150


def test_one_plane_is_its_own_majority(stack):
    assert np.argwhere(find_bad_pixels(stack[5])).tolist() == LASTING


def test_memory_does_not_grow_with_the_stack():
    plane = np.zeros((512, 512), np.uint16)
    stack = np.broadcast_to(plane, (400, 512, 512))
    tracemalloc.start()
    try:
        assert not find_bad_pixels(stack, workers=1).any()
        assert tracemalloc.get_traced_memory()[1] < stack.nbytes / 8
    finally:
        tracemalloc.stop()


def test_refuses_a_method_that_compares_frames(stack):
    with pytest.raises(ValueError, match="compare_frames"):
        find_bad_pixels(stack, methods.HotPixels(compare_frames=True))
