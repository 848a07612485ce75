"""The recursive sweep gives the result of raster order, however it is cut up and shared out."""

import numpy as np
import pytest
import reference
from filter_cases import RANGES, check, noisy_image

from napari_impulse import denoise, methods
from napari_impulse._algorithms.windows import wavefront


@pytest.mark.parametrize("shape", [(64, 9), (65, 67), (130, 3), (260, 1), (2, 1100), (17, 300)])
def test_across_the_seams_of_blocks(shape):
    check(methods.MDBUTMF(), reference.mdbutmf, noisy_image("uint8", shape, 0.8, 0))


@pytest.mark.parametrize("dtype", RANGES)
@pytest.mark.parametrize(("rows", "diagonals"), [(1, 4), (9, 25), (70, 31)])
def test_across_the_seams_of_tiles_on_threads(dtype, rows, diagonals, monkeypatch):
    monkeypatch.setattr(wavefront, "_TILE_ROWS", rows)
    monkeypatch.setattr(wavefront, "_TILE_DIAGONALS", diagonals)
    monkeypatch.setattr(wavefront, "_UNTHREADED_PIXELS", 0)
    check(methods.MDBUTMF(), reference.mdbutmf, noisy_image(dtype, (75, 50), 0.8, 0), workers=4)


@pytest.mark.parametrize("shape", [(700, 2100), (600, 1300, 3)])
@pytest.mark.parametrize("workers", [2, 16])
def test_more_threads_than_cores_change_nothing(shape, workers):
    image = noisy_image("uint8", shape, 0.9, 0)
    alone = denoise(image, "mdbutmf", workers=1)
    np.testing.assert_array_equal(denoise(image, "mdbutmf", workers=workers), alone)


def test_cancelling_stops_all_threads_inside_a_plane():
    shares = []

    def cancel(share):
        shares.append(share)
        if share > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        denoise(noisy_image("uint8", (1100, 2100), 0.5, 0), "mdbutmf", workers=3, progress=cancel)
    assert 0.3 < max(shares) < 0.6
