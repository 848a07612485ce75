import dask.array as da
import numpy as np
import pytest

from napari_impulse import denoise
from napari_impulse._engine.source import Source


@pytest.mark.parametrize("wrap", [np.asarray, lambda array: da.from_array(array, 1)])
@pytest.mark.parametrize(
    ("dtype", "values", "expected"),
    [
        ("uint8", [3, 9], (0, 255)),
        ("uint16", [3, 255], (0, 255)),
        ("uint16", [3, 256], (0, 1023)),
        (">u2", [3, 4095], (0, 4095)),
        ("uint16", [3, 4096], (0, 16383)),
        ("uint32", [3, 65536], (0, 2**32 - 1)),
        ("uint64", [3, 2**32], (0, 2**64 - 1)),
        ("int16", [-3, 70], (-3, 70)),
        ("int64", [2**62, 2**62 + 1], (2**62, 2**62 + 1)),
        ("float16", [0.25, 0.5], (0, 1)),
        ("float32", [np.nan, np.inf, 0.5], (0, 1)),
        ("float32", [np.nan, np.nan], (0, 1)),
        ("float32", [0, 7, np.inf], (0, 7)),
        ("float32", [0, 7, -2], (-2, 7)),
        ("float32", [0, 7, -0.0, np.nan], (0, 7)),
        ("float64", [-np.inf, -0.5, 7, np.nan], (-0.5, 7)),
    ],
)
def test_inference(wrap, dtype, values, expected):
    assert Source(wrap(np.array([values], dtype))).value_range() == expected


def test_one_range_serves_all_planes():
    stack = np.full((40, 300, 300), 100, np.uint16)
    stack[0, 5, 5], stack[-1, 5, 5] = 255, 4095
    result = denoise(stack, "mdbutmf")
    assert (result[0, 5, 5], result[-1, 5, 5]) == (255, 100)


def test_a_dim_plane_in_a_bright_stack_counts_with_its_own_extremes():
    stack = np.full((3, 1024, 1024), 0.5, np.float32)
    stack[2] = 9
    assert Source(stack).value_range() == (0.5, 9)
    stack[1, 0, 0] = 0
    assert Source(stack).value_range() == (0, 9)


def test_alpha_has_no_say():
    rgba = np.full((5, 5, 4), [1, 2, 3, 65535], np.uint16)
    assert Source(rgba).value_range() == (0, 255)


@pytest.mark.parametrize(
    ("value_range", "error", "cause"),
    [
        (255, TypeError, "two numbers"),
        (("0", "9"), TypeError, "two numbers"),
        ((0, 1, 2), ValueError, "two numbers"),
        ((0, np.nan), ValueError, "two numbers"),
        ((9, 9), ValueError, "lower first"),
        ((0, 256), ValueError, "uint8"),
        ((0.5, 200), ValueError, "uint8"),
    ],
)
def test_bad_ranges(value_range, error, cause):
    with pytest.raises(error, match=cause):
        denoise(np.zeros((4, 4), np.uint8), "mdbutmf", value_range=value_range)
