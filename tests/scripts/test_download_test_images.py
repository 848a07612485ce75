import pooch
import pytest
from local_server import CONTENT

from scripts import download_test_images as script


@pytest.fixture
def register(server, monkeypatch):
    """Replace the registry by files at these paths of the local server."""

    def replace(paths):
        registry = {name: server.entry(path) for name, path in paths.items()}
        monkeypatch.setattr(script, "read_registry", lambda: registry)

    return replace


def test_the_registry_has_the_hash_of_every_image(images):
    for name, entry in script.read_registry().items():
        assert pooch.file_hash(str(images / name)) == entry["sha256"], name


def test_downloads_once_to_where_the_tests_look(server, register):
    register({"classic/a.png": "/good", "real/neutron/b.tif": "/good"})
    folder = script.images_folder()
    assert script.COMMAND in script.explain_missing(folder)
    assert server.requested == []
    assert script.main() == script.main() == 0
    assert server.requested == ["/good", "/good"]
    assert (folder / "real" / "neutron" / "b.tif").read_bytes() == CONTENT
    assert script.explain_missing(folder) is None


def test_a_damaged_file_is_downloaded_again(register):
    register({"a.png": "/good"})
    script.main()
    (script.images_folder() / "a.png").write_bytes(CONTENT[:5])
    assert script.main() == 0
    assert (script.images_folder() / "a.png").read_bytes() == CONTENT


def test_a_failure_is_named_and_the_rest_is_downloaded(register, capsys):
    register({"wrong.png": "/wrong", "gone.png": "/missing", "a.png": "/good"})
    assert script.main() == 1
    errors = capsys.readouterr().err
    assert all(word in errors for word in ("wrong.png", "wrong hash", "gone.png", "HTTPError"))
    assert [path.name for path in script.images_folder().iterdir()] == ["a.png"]
    assert "wrong.png" in script.explain_missing(script.images_folder())


def test_a_folder_of_ones_own_is_read_but_never_written_to(register, tmp_path, monkeypatch):
    register({"a.png": "/good"})
    monkeypatch.setenv(script.FOLDER_VARIABLE, str(tmp_path / "own"))
    assert script.main() == 0
    assert script.images_folder() == tmp_path / "own"
    assert not (tmp_path / "own").exists()
    assert script.FOLDER_VARIABLE in script.explain_missing(tmp_path / "own")
