import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from napari_impulse import _downloads, _samples
from napari_impulse._downloads import SampleUnavailableError, fetch

CONTENT = b"the right bytes"


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Make a registry of addresses on a local server. Returns the list of requested paths."""
    requested = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requested.append(self.path)
            self.send_response(404 if self.path == "/missing" else 200)
            self.end_headers()
            self.wfile.write(CONTENT if self.path == "/good" else b"something else")

        def log_message(self, *_):
            pass

    def register(*paths):
        urls = [f"http://127.0.0.1:{server.server_port}{path}" for path in paths]
        entry = {"sha256": hashlib.sha256(CONTENT).hexdigest(), "urls": urls}
        monkeypatch.setattr(_downloads, "read_registry", lambda: {"a.png": entry})
        return requested

    monkeypatch.delenv("NAPARI_IMPULSE_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.os_cache", lambda _: tmp_path / "cache")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield register
        server.shutdown()


def test_downloads_once(serve):
    requested = serve("/good", "/mirror")
    assert fetch("a.png").read_bytes() == fetch("a.png").read_bytes() == CONTENT
    assert requested == ["/good"]


@pytest.mark.parametrize("first", ["/missing", "/wrong"])
def test_falls_back_on_the_mirror(serve, first):
    serve(first, "/good")
    assert fetch("a.png").read_bytes() == CONTENT


def test_a_failure_says_which_file_to_put_where(serve, tmp_path):
    serve("/wrong", "/missing")
    with pytest.raises(SampleUnavailableError, match="wrong hash") as caught:
        fetch("a.png")
    assert str(tmp_path / "cache" / "a.png") in str(caught.value)
    assert "NAPARI_IMPULSE_DATA" in str(caught.value)
    assert not list((tmp_path / "cache").iterdir())


def test_the_users_folder_comes_first_and_is_never_written_to(serve, tmp_path, monkeypatch):
    requested = serve("/good")
    monkeypatch.setenv("NAPARI_IMPULSE_DATA", str(tmp_path))
    (tmp_path / "a.png").write_bytes(CONTENT)
    assert fetch("a.png") == tmp_path / "a.png"
    assert requested == []
    (tmp_path / "a.png").write_bytes(b"my own picture")
    assert fetch("a.png").read_bytes() == CONTENT
    assert (tmp_path / "a.png").read_bytes() == b"my own picture"


@pytest.mark.parametrize(
    ("sample", "shape"),
    [
        (_samples.lena, (512, 512)),
        (_samples.lena_colour, (512, 512, 3)),
        (_samples.cameraman, (256, 256)),
        (_samples.baboon, (512, 512)),
        (_samples.baboon_colour, (512, 512, 3)),
        (_samples.boat, (512, 512)),
    ],
)
def test_classic_samples(sample, shape, images, monkeypatch):
    monkeypatch.setenv("NAPARI_IMPULSE_DATA", str(images / "classic"))
    monkeypatch.delattr("pooch.retrieve")
    ((image, options, _),) = sample()
    assert (image.shape, image.dtype, options["rgb"]) == (shape, np.uint8, len(shape) == 3)


def test_the_generated_stack_has_hot_pixels():
    ((stack, _, _),) = _samples.fluorescence()
    assert (stack.ndim, stack.dtype) == (3, np.uint16)
    assert np.count_nonzero(stack.min(axis=0) > 2 * np.quantile(stack, 0.99)) > 50
