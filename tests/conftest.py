import os
import threading
from urllib.parse import urlsplit

# Before numba loads: the layer under which two parallel kernels would abort the process.
os.environ.setdefault("NUMBA_THREADING_LAYER", "workqueue")

import imageio.v3 as iio
import pooch
import pytest
import tifffile
from local_server import LocalServer

from scripts import download_test_images


@pytest.fixture(scope="session")
def images():
    """The folder of test images, which we may not redistribute."""
    folder = download_test_images.images_folder()
    if reason := download_test_images.explain_missing(folder):
        (pytest.fail if os.environ.get("NAPARI_IMPULSE_REQUIRE_ALL") else pytest.skip)(reason)
    return folder


@pytest.fixture(scope="session")
def load(images):
    """Read a test image: ``load("classic/lena.png")``."""

    def read(name):
        path = images / name
        return tifffile.imread(path) if path.suffix.startswith(".tif") else iio.imread(path)

    return read


@pytest.fixture(scope="session", autouse=True)
def _no_downloads():
    """Fail a test that would download from anywhere but a server of its own."""
    request = pooch.HTTPDownloader.__call__

    def request_locally(downloader, url, *arguments, **options):
        if urlsplit(url).hostname != "127.0.0.1":
            pytest.fail(f"a test must not download {url}")
        return request(downloader, url, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pooch.HTTPDownloader, "__call__", request_locally)
        yield


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A `LocalServer`, and an empty cache for what is downloaded from it."""
    monkeypatch.delenv("NAPARI_IMPULSE_DATA", raising=False)
    monkeypatch.delenv("NAPARI_IMPULSE_TEST_IMAGES", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.os_cache", lambda _: tmp_path / "cache")
    with LocalServer() as local:
        threading.Thread(target=local.serve_forever, args=[0.01]).start()
        yield local
        local.shutdown()
