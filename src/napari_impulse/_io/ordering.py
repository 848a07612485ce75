"""Put file names in the order of the numbers in them."""

import locale
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any

_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?)")
#: After one of these, a hyphen is a minus sign, as in tilt_-60.
_BEFORE_A_SIGN = ("_", " ", "=", "(", "[", "/", "\\")
#: How shells sort what a pattern matches: by bytes, without regard to case, or without regard to
#: punctuation either. Which it is depends on the shell and its locale.
_SHELL_ORDERS: list[Callable[[str], str]] = [
    str,
    str.casefold,
    lambda name: re.sub(r"[\W_]", "", name).casefold(),
    lambda name: re.sub(r"[\W_]", " ", name).casefold(),
    locale.strxfrm,
]


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """Sort 2 before 10, 0.25 before 0.5, and -60 before -3.

    Whether a hyphen is a sign and a dot is a decimal point is judged from all the names that
    differ only in their numbers.
    """
    families = defaultdict(list)
    for path in paths:
        families[_words(path)].append(path)
    keys: dict[Path, list[Any]] = {}
    for words, family in families.items():
        columns = zip(*(_NUMBER.findall(_text(path)) for path in family), strict=True)
        before = ["/" + words[0], *words[1:]]  # a name may begin with a sign
        values = [_values(column, word) for column, word in zip(columns, before, strict=False)]
        for index, path in enumerate(family):
            numbers = [*(column[index] for column in values), ()]
            keys[path] = list(zip(words, numbers, strict=True))
    return sorted(keys, key=lambda path: (keys[path], path))


def undo_shell_order(paths: Sequence[Path]) -> list[Path]:
    """Give natural order to each run of names that a shell has sorted. Any other order is meant."""
    for kind in (_words, lambda path: path.parent):
        runs = [list(run) for _, run in groupby(paths, kind)]
        paths = [p for run in runs for p in (in_natural_order(run) if _is_sorted(run) else run)]
    return list(paths)


def _text(path: Path) -> str:
    return str(path).lower().replace("+", "")


def _words(path: Path) -> tuple[str, ...]:
    """What stands between the numbers."""
    return tuple(_NUMBER.split(_text(path))[::2])


def _is_sorted(paths: list[Path]) -> bool:
    """Whether some shell would give the names in this order."""
    names = [str(path) for path in paths]
    return any(names == sorted(names, key=order) for order in _SHELL_ORDERS)


def _values(numbers: Sequence[str], before: str) -> list[tuple[Any, ...]]:
    """Sort keys for the numbers that stand at one place in a family of names."""
    is_mixed = len({number.startswith("-") for number in numbers}) > 1
    if not (is_mixed or before.endswith(_BEFORE_A_SIGN)):
        numbers = [number.lstrip("-") for number in numbers]
    # Nobody writes 1.9 beside 1.10 for decimals: such a dot parts two counters.
    fractions = [number.partition(".")[2] for number in numbers]
    is_padded = any(len(each) > 1 and each.endswith("0") for each in fractions)
    if is_padded and len(set(map(len, fractions))) > 1:
        return [tuple(map(int, number.split("."))) for number in numbers]
    return [(Decimal(number),) for number in numbers]
