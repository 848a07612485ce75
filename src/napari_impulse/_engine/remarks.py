"""Collect what a method has to say about the planes that it has filtered."""

from collections import Counter


class Remarks:
    """The remarks of one run. A plane that dask computes twice counts once."""

    def __init__(self) -> None:
        # Storing an item and copying are atomic, so this needs no lock, which would not pickle.
        self._by_plane: dict[tuple[int, ...], list[tuple[str, int]]] = {}
        self._missing: dict[tuple[int, ...], int] = {}

    def record(self, index: tuple[int, ...], remarks: list[tuple[str, int]]) -> None:
        """Keep the (text, count) pairs of the plane at this place in the stack."""
        if remarks:
            self._by_plane[index] = remarks

    def record_missing(self, index: tuple[int, ...], count: int) -> None:
        """Keep how many samples of the plane at this place hold no measurement."""
        if count or index in self._missing:  # a batch may come again, plane by plane
            self._missing[index] = count

    def missing(self) -> int:
        """How many samples of the planes hold no measurement."""
        return sum(self._missing.copy().values())

    def texts(self) -> list[str]:
        """Each remark once, with its total count filled in, in the order of the planes."""
        totals: Counter[str] = Counter()
        for _, remarks in sorted(self._by_plane.copy().items()):
            for text, count in remarks:
                totals[text] += count
        return [
            text.replace("{count}", f"{count:,}").replace("{s}", "s" * (count != 1))
            for text, count in totals.items()
            if count
        ]
