"""Put the manifest and the sample registry, kept at the top level, inside the package."""

import shutil
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class TopLevelFiles(BuildHookInterface):
    """The hook that hatch runs before it builds a wheel."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Add the files to a wheel, or copy them into the source for an editable install."""
        root = Path(self.root)
        if version == "editable":
            # Force-including would shadow the source folder with a stub in site-packages.
            package = root / "src" / "napari_impulse"
            shutil.copy(root / "napari.yaml", package)
            shutil.copytree(root / "sample_data", package / "sample_data", dirs_exist_ok=True)
        else:
            for name in ("napari.yaml", "sample_data"):
                build_data["force_include"][name] = f"napari_impulse/{name}"
