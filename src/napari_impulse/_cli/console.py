"""What the command shows: results on stdout; progress and failures on stderr."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from napari_impulse._api.command_line import PROGRAM
from napari_impulse._core.types import Progress

_BAR = "{percentage:3.0f}% |{bar}| {elapsed} gone, {remaining} left"


def say(text: str) -> None:
    """Show a result."""
    _write(text, sys.stdout)


def complain(text: str) -> None:
    """Show a failure or a warning."""
    _write(f"{PROGRAM}: {text}", sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    """Step around the progress bar. There is none unless tqdm, which is slow to load, is loaded."""
    if tqdm := sys.modules.get("tqdm"):
        tqdm.tqdm.write(text, stream)
    else:
        print(text, file=stream)
    stream.flush()


def say_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Names on the left, and numbers flush right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for name, *cells in (header, *rows):
        numbers = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        say("  ".join([name.ljust(widths[0]), *numbers]))


def counted(count: int, noun: str) -> str:
    """Such as "1 file" or "1,200 files"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def progress_bar(shown: bool | None) -> Iterator[Progress]:
    """A bar, by default only if stderr is a terminal."""
    if not (sys.stderr.isatty() if shown is None else shown):
        yield lambda share: None
        return
    from tqdm import tqdm

    with tqdm(total=1, leave=False, bar_format=_BAR, smoothing=0, miniters=0) as bar:
        yield lambda share: bar.update(share - bar.n)
