"""Download the images that the tests and benchmarks need, about 40 MB, into the user's cache.

Each file is checked against its hash. One that is there already is not downloaded again.
"""

import argparse
import os
import sys
import tomllib
from pathlib import Path
from typing import Any

from napari_impulse._samples import downloads

COMMAND = "python scripts/download_test_images.py"
FOLDER_VARIABLE = "NAPARI_IMPULSE_TEST_IMAGES"
_REGISTRY = Path(__file__).parents[1] / "tests" / "images.toml"
_TIMEOUT_SECONDS = 30


def read_registry() -> dict[str, Any]:
    """For each image's path within the folder, its ``sha256`` and its ``urls``."""
    classic = {f"classic/{name}": entry for name, entry in downloads.read_registry().items()}
    return classic | tomllib.loads(_REGISTRY.read_text(encoding="utf-8"))


def cache_folder() -> Path:
    """Where this script puts the images."""
    return downloads.cache_folder() / "test-images"


def images_folder() -> Path:
    """Where tests and benchmarks look: the folder that the environment names, or the cache."""
    return Path(os.environ.get(FOLDER_VARIABLE) or cache_folder()).expanduser()


def explain_missing(folder: Path) -> str | None:
    """If the folder lacks any of the images, a message that says how to get them."""
    registry = read_registry()
    missing = [name for name in registry if not (folder / name).is_file()]
    if not missing:
        return None
    what = "the test images" if len(missing) == len(registry) else missing[0]
    advice = f", and unset {FOLDER_VARIABLE}" if os.environ.get(FOLDER_VARIABLE) else ""
    return f"{folder} lacks {what}: run `{COMMAND}`{advice}"


def main() -> int:
    """Download all that can be had, and return the exit status: 1 if any image could not."""
    registry, folder = read_registry(), cache_folder()
    failures = 0
    for name, entry in registry.items():
        try:
            downloads.download(entry, folder / name, _TIMEOUT_SECONDS)
        except downloads.SampleUnavailableError as error:
            failures += 1
            print(f"Could not get {name} from {entry['urls'][0]}: {error}.", file=sys.stderr)
    print(f"{len(registry) - failures} of {len(registry)} test images are in {folder}")
    return 1 if failures else 0


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    sys.exit(main())
