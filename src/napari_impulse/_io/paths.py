"""From the files, folders and patterns that a user names to a list of inputs and outputs."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from napari_impulse._io.formats import check_ending, ending_of, is_zarr, split_name


@dataclass(frozen=True)
class BatchItem:
    source: Path
    output: Path
    mask: Path | None = None
    #: If the input is a stack of files: all of them. `source` then only names it.
    frames: tuple[Path, ...] = ()


def find_images(inputs: Iterable[str | Path], outside: Path | None = None) -> list[Path]:
    """The image files among files, folders and patterns, each once, in natural order.

    Folders are not searched in depth, and patterns leave out what lies in the folder `outside`.
    A name that leads to no image is kept, so that opening it says what is wrong.
    """
    found: dict[str, Path] = {}
    for path in map(Path, inputs):
        for each in _expand(path, outside) or [path]:
            found.setdefault(os.path.abspath(each), each)  # noqa: PTH100 (links stay apart)
    return list(found.values())


def plan_files(
    inputs: Sequence[str | Path],
    output: str | Path,
    *,
    ending: str | None = None,
    mask: str | Path | bool = False,
    stack: bool = False,
) -> list[BatchItem]:
    """Give each input an output: the file `output`, or one of its own name in that folder.

    `ending` changes the format of the files in a folder. `mask` is a file or folder like
    `output`, or True for NAME_mask beside each output. With `stack`, all inputs make one item.
    """
    sources = find_images(inputs, outside=Path(output))
    frames = tuple(sources) if stack else ()
    if stack:
        if _is_folder(output):
            raise ValueError(f"{output}: A stack goes into one file. Name it, such as stack.tif.")
        sources = [Path(inputs[0])]
    outputs = _places(sources, output, ending)
    masks: Sequence[Path | None] = [None] * len(sources)
    if mask is True or (
        mask and _is_folder(mask) and Path(mask).resolve() == Path(output).resolve()
    ):
        masks = [each.with_name("_mask".join(split_name(each))) for each in outputs]
    elif mask:
        masks = _places(sources, mask, ending)
    return list(map(BatchItem, sources, outputs, masks, [frames] * len(sources)))


def _expand(path: Path, outside: Path | None) -> list[Path]:
    if os.path.isdir(path) and not _is_image(path):  # noqa: PTH112 (it never raises)
        matches = [each for each in path.iterdir() if not each.name.startswith(".")]
    elif os.path.lexists(path) or not re.search(r"[*?[]", str(path)):
        return [path]
    else:
        matches = [Path(each) for each in glob.glob(_any_case(path), recursive=True)]  # noqa: PTH207
        if outside is not None:
            folder = outside.resolve()
            matches = [each for each in matches if folder not in each.resolve().parents] or matches
    images = set(filter(_is_image, matches))
    # The arrays inside a zarr store are no inputs of their own.
    return sorted((each for each in images if images.isdisjoint(each.parents)), key=_natural)


def _is_image(path: Path) -> bool:
    ending = ending_of(path)
    return is_zarr(path) or ending.endswith(".zarr") if path.is_dir() else bool(ending)


def _any_case(pattern: Path) -> str:
    """A pattern whose last part matches in either case, below folders that are taken literally."""
    folder = next(parent for parent in pattern.parents if parent.exists())
    name = re.sub(
        r"\[.+?\]|([^\W\d_])",
        lambda found: f"[{found[1].lower()}{found[1].upper()}]" if found[1] else found[0],
        pattern.name,
    )
    return str(Path(glob.escape(str(folder)), pattern.parent.relative_to(folder), name))


def _natural(path: Path) -> list[str | int]:
    parts = re.split(r"(\d+)", str(path))
    return [int(part) if index % 2 else part.lower() for index, part in enumerate(parts)]


def _is_folder(output: str | Path) -> bool:
    path = Path(output)
    if ending_of(path).endswith(".zarr"):
        return False
    return path.is_dir() or str(output).endswith(("/", os.sep)) or not path.suffix


def _places(sources: Sequence[Path], output: str | Path, ending: str | None) -> list[Path]:
    path = Path(output)
    if not _is_folder(output) and len(sources) == 1:
        check_ending(path)
        if ending and ending != ending_of(path):
            raise ValueError(f"{path} names a format already. Leave --format out.")
        return [path]
    if path.is_file() or (ending_of(path) and not _is_folder(output)):
        raise ValueError(
            f"{path}: The output must be a folder, or for one input an image's name. "
            "--stack puts several inputs into one file."
        )
    names = [stem + (ending or own) for stem, own in map(split_name, sources)]
    if max(Counter(names).values(), default=1) == 1:
        return [path / name for name in names]
    # Inputs of the same name keep the folders that tell them apart.
    folders = [Path(os.path.abspath(source)).parent for source in sources]  # noqa: PTH100
    common = os.path.commonpath(folders)
    return [
        path / folder.relative_to(common) / name
        for folder, name in zip(folders, names, strict=True)
    ]
