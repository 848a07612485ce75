import numpy as np
import pytest

from napari_impulse._io import open_image
from napari_impulse._io.output import write_image
from napari_impulse._io.staging import Guard


@pytest.fixture(params=["in memory", "streamed"])
def convert(request, monkeypatch):
    """Copy a file through our reader and writer: at once, or lazily and page by page."""
    lazy = request.param == "streamed"
    if lazy:
        monkeypatch.setattr("napari_impulse._io.image_file._CHUNK_SAMPLES", 1)
        monkeypatch.setattr("napari_impulse._io.stream._BLOCK_SAMPLES", 1)

    def copy(source, name, series=None):
        file, target = open_image(source, series=series), source.parent / name
        write_image(target, file.data(lazy=lazy), file.metadata, Guard([source]))
        return target

    return copy


@pytest.fixture
def pixels():
    """Random pixels that use the whole of their dtype."""

    def make(shape, dtype="u2"):
        rng, dtype = np.random.default_rng(0), np.dtype(dtype)
        if dtype.kind == "f":
            return rng.normal(size=shape).astype(dtype)
        limits = np.iinfo(dtype)
        return rng.integers(limits.min, limits.max, shape, dtype.name, endpoint=True).astype(dtype)

    return make
