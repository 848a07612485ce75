"""What the command shows: results on stdout; progress and failures on stderr."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from napari_impulse._api.command_line import PROGRAM
from napari_impulse._types import Progress

_BAR = "{percentage:3.0f}% |{bar}| {elapsed} gone, {remaining} left"


def say(text: str) -> None:
    from tqdm import tqdm

    tqdm.write(text, sys.stdout)  # which steps around the bar
    sys.stdout.flush()


def complain(text: str) -> None:
    from tqdm import tqdm

    tqdm.write(f"{PROGRAM}: {text}", sys.stderr)


def say_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Names on the left, and numbers flush right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for name, *cells in (header, *rows):
        numbers = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        say("  ".join([name.ljust(widths[0]), *numbers]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def progress_bar(shown: bool | None) -> Iterator[Progress]:
    """A bar, by default only if stderr is a terminal."""
    from tqdm import tqdm

    hidden = None if shown is None else not shown
    with tqdm(
        total=1, disable=hidden, leave=False, bar_format=_BAR, smoothing=0, miniters=0
    ) as bar:
        yield lambda share: bar.update(share - bar.n)
