from types import SimpleNamespace

import numpy as np
import pytest
import tifffile

from napari_impulse import add_noise
from napari_impulse._cli import main


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """Run the command from a line and further words, and check its exit code."""

    def command(line, *words, code=0):
        found = main([*line.split(), *map(str, words)])
        out, err = capsys.readouterr()
        assert found == code, out + err
        return SimpleNamespace(out=out, err=err)

    return command


@pytest.fixture
def clean():
    """A smooth 12-bit stack, saved as clean.tif."""
    z, y, x = np.ogrid[:5, :40, :48]
    stack = (2000 + 900 * np.sin(x / 7 + z) * np.cos(y / 9)).astype(np.uint16)
    tifffile.imwrite("clean.tif", stack)
    return stack


@pytest.fixture
def noisy(clean):
    """That stack with salt and pepper, saved as noisy.tif."""
    stack = add_noise(clean, 0.3, rng=0)
    tifffile.imwrite("noisy.tif", stack)
    return stack


@pytest.fixture(params=["in memory", "streamed"])
def either_way(request, monkeypatch):
    """Also treat small files as large ones: lazy, a plane to a chunk, two planes to a batch."""
    if request.param == "streamed":
        monkeypatch.setattr("napari_impulse._io.image_file.BATCH_BYTES", 1)
        monkeypatch.setattr("napari_impulse._io.stream.BATCH_BYTES", 1)
        monkeypatch.setattr("napari_impulse._io.image_file._CHUNK_SAMPLES", 1)
        monkeypatch.setattr("napari_impulse._io.stream._BLOCK_SAMPLES", 1)
