"""Ask where to save, and in which type."""

import re
from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QWidget


def ask_save_path(parent: QWidget, title: str, name: str, kinds: dict[str, str]) -> Path | None:
    """A path whose suffix names the type that the user wants. `kinds` maps types to suffixes."""
    filters = {f"{kind} (*{suffix})": suffix for kind, suffix in kinds.items()}
    typed, chosen = QFileDialog.getSaveFileName(parent, title, name, ";;".join(filters))
    if not typed:
        return None
    suffixes = list(kinds.values())
    path = _with_suffix(typed, filters.get(chosen, suffixes[0]), suffixes)
    if path == typed or not Path(path).exists():
        return Path(path)
    # The dialog has asked about replacing only the name that was typed. With that type offered
    # first, it now asks about this one.
    chosen_first = sorted(kinds.items(), key=lambda kind: kind[1] != filters.get(chosen))
    return ask_save_path(parent, title, path, dict(chosen_first))


def _with_suffix(typed: str, chosen: str, suffixes: list[str]) -> str:
    """Settle between the typed suffix and the chosen type, as not every system's dialog does.

    The first type is preselected, so there a typed suffix is the user's choice. Any other type
    was picked by hand, and wins over the suffix.
    """
    lower = typed.lower()
    if chosen == suffixes[0]:
        has_suffix = re.search(r"\.[a-z][a-z0-9]{1,3}$", lower)  # "density_0.5" has none
        return typed if has_suffix else typed + chosen
    if lower.endswith((chosen, chosen.replace(".tif", ".tiff"))):
        return typed
    known = [suffix for suffix in (*suffixes, ".tiff", ".ome.tiff") if lower.endswith(suffix)]
    return typed[: len(typed) - max(map(len, known), default=0)] + chosen
