import os
from pathlib import Path

# Before numba loads: the layer under which two parallel kernels would abort the process.
os.environ.setdefault("NUMBA_THREADING_LAYER", "workqueue")

import imageio.v3 as iio
import pytest
import tifffile

IMAGES = Path(
    os.environ.get("NAPARI_IMPULSE_TEST_IMAGES", Path(__file__).parents[2] / "shared" / "images")
)


@pytest.fixture(scope="session")
def images():
    """The folder of test images, which we may not redistribute."""
    if not IMAGES.is_dir():
        reason = f"no test images in {IMAGES}; set NAPARI_IMPULSE_TEST_IMAGES"
        if os.environ.get("NAPARI_IMPULSE_REQUIRE_ALL"):
            pytest.fail(reason)
        pytest.skip(reason)
    return IMAGES


@pytest.fixture(scope="session")
def load(images):
    """Read a test image: ``load("classic/lena.png")``."""

    def read(name):
        path = images / name
        return tifffile.imread(path) if path.suffix.startswith(".tif") else iio.imread(path)

    return read
