"""Find or download the classic test images, which we may not ship."""

import os
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

import pooch

FOLDER_VARIABLE = "NAPARI_IMPULSE_DATA"
_TIMEOUT_SECONDS = 3  # for each address: without a network, the answer must come soon


class SampleUnavailableError(OSError):
    """A sample is neither on this computer nor to be had from any of its addresses."""


def read_registry() -> dict[str, Any]:
    """For each sample's file name, its ``sha256`` and its ``urls``."""
    registry = files("napari_impulse") / "sample_data" / "registry.toml"
    return tomllib.loads(registry.read_text(encoding="utf-8"))


def cache_folder() -> Path:
    """Where this user's downloads are kept. It may not exist yet."""
    return Path(pooch.os_cache("napari-impulse"))


def fetch(name: str) -> Path:
    """The path of a file of the registry, whose hash has been checked."""
    entry = read_registry()[name]
    cache = cache_folder()
    own_folder = os.environ.get(FOLDER_VARIABLE)
    problems = []
    for folder in ([Path(own_folder).expanduser()] if own_folder else []) + [cache]:
        if (folder / name).is_file():
            if pooch.file_hash(str(folder / name)) == entry["sha256"]:
                return folder / name
            problems.append(f"{folder / name} has the wrong hash")
    try:
        return download(entry, cache / name, _TIMEOUT_SECONDS)
    except SampleUnavailableError as error:
        raise SampleUnavailableError(
            f"Could not get {name}: {'; '.join([*problems, str(error)])}. Download "
            f"{entry['urls'][0]} and save it as {cache / name}, or under that name in the folder "
            f"that the environment variable {FOLDER_VARIABLE} names."
        ) from None


def download(entry: dict[str, Any], path: Path, timeout: float) -> Path:
    """Try the addresses of a registry's entry in turn, unless `path` has the right hash already."""
    downloader = pooch.HTTPDownloader(timeout=timeout)
    problems = []
    for url in entry["urls"]:
        try:
            pooch.retrieve(url, entry["sha256"], path.name, path.parent, downloader=downloader)
            return path
        except ValueError:
            problems.append("the download has the wrong hash")
        except OSError as error:  # those of requests too
            problems.append(f"the download failed with {type(error).__name__}")
    raise SampleUnavailableError("; ".join(dict.fromkeys(problems)))
