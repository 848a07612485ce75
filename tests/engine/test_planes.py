"""Laziness, threads and cancelling."""

import dask.array as da
import numpy as np
import pytest
import zarr

from napari_impulse import add_noise, denoise, methods

STACK = add_noise(np.full((12, 520, 520), 2000, np.uint16), 0.3, rng=0)


def watched(array):
    """A lazy copy with a chunk for each plane, and the list of the planes that were read."""
    reads = []

    def read(block_id=None):
        reads.append(block_id[0])
        return array[block_id[0]][None]

    chunks = ((1,) * len(array), *((size,) for size in array.shape[1:]))
    return da.map_blocks(read, chunks=chunks, meta=array[:0, :0, :0]), reads


@pytest.mark.parametrize(
    ("method", "options"),
    [("mdbutmf", {"value_range": (0, 4095)}), ("median", {}), ("hot-pixels", {"mosaic": False})],
)
def test_one_plane_reads_one_plane(method, options):
    lazy, reads = watched(STACK)
    result = denoise(lazy, method, **options)
    assert reads == []
    np.testing.assert_array_equal(result[7].compute(), denoise(STACK, method)[7])
    assert reads == [7]


def test_looking_for_a_mosaic_reads_four_planes():
    lazy, reads = watched(STACK)
    denoise(lazy, "hot-pixels")
    assert len(reads) == 4


def test_the_range_is_searched_for_once_with_progress():
    lazy, reads = watched(STACK)
    shares = []
    result = denoise(lazy, "mdbutmf", progress=shares.append)
    assert sorted(reads) == list(range(12))
    assert len(set(shares)) > 1
    result[3].compute()
    assert reads[12:] == [3]


def test_zarr_gives_a_lazy_result():
    result = denoise(zarr.array(STACK[:2], chunks=(1, 100, 100)), "mdbutmf")
    np.testing.assert_array_equal(result.compute(), denoise(STACK[:2], "mdbutmf"))


def test_lazy_results_of_different_settings_do_not_collide():
    lazy = da.from_array(STACK[:1])
    chosen = [methods.MDBUTMF(), methods.MDBUTMF(recursive=False), "dba", "mdba"]
    results = da.compute(*(denoise(lazy, method) for method in chosen))
    for method, result in zip(chosen, results, strict=True):
        np.testing.assert_array_equal(result, denoise(STACK[:1], method))


@pytest.mark.parametrize("method", ["mdbutmf", "idbatmf"])
def test_batches_of_small_planes_equal_single_planes(method):
    stack = add_noise(np.full((2, 150, 50, 50), 90, np.uint8), 0.8, rng=0)
    expected = [[denoise(plane, method) for plane in planes] for planes in stack]
    np.testing.assert_array_equal(denoise(stack, method), expected)


def test_cancelling_stops_all_threads():
    calls = []

    def cancel(share):
        calls.append(share)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        denoise(STACK, "amf", workers=4, progress=cancel)
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"method": "mdbutfm"}, ValueError, "Did you mean 'mdbutmf'"),
        ({"method": methods.DBA}, TypeError, r"DBA\(\)"),
        ({"method": 3}, TypeError, "key"),
        ({"axes": (0, -3)}, ValueError, "two different axes"),
        ({"axes": (0, 3)}, ValueError, "two different axes"),
        ({"axes": "yx"}, TypeError, "two different axes"),
        ({"axes": (1, 2), "rgb": True}, ValueError, "colour axis"),
        ({"rgb": "yes"}, TypeError, "rgb"),
        ({"workers": 0}, ValueError, "at least 1"),
        ({"workers": 1.5}, TypeError, "whole number"),
        ({"progress": True}, TypeError, "function"),
    ],
)
def test_bad_options(options, error, cause):
    with pytest.raises(error, match=cause):
        denoise(np.zeros((5, 6, 3), np.uint8), **{"method": "median", **options})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: methods.MDBUT(low=200, high=100), "less than"),
        (lambda: methods.AdaptiveMedianNLM(w_min=7, w_max=5), "at least w_min"),
        (lambda: methods.AlphaTrimmed(trim=5), "leaves nothing"),
        (lambda: methods.Median(4), "odd"),
        (lambda: methods.Median(101), "to 99"),
    ],
)
def test_bad_parameters(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
