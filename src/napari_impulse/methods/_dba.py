"""The decision based algorithm, and its modified form."""

from dataclasses import dataclass
from typing import ClassVar

from napari_impulse._algorithms.windows.rules import MedianOrLeft, MedianOrProcessed
from napari_impulse._algorithms.windows.sweep import sweep
from napari_impulse._core.method import Context, Group, Info, Method
from napari_impulse._core.types import Array


@dataclass(frozen=True)
class DBA(Method):
    """Decision based algorithm.

    In place, row by row, a pixel that is pepper or salt takes the median of its whole 3×3 window
    or, if that is pepper or salt too, the value of its left neighbour.

    References
    ----------
    K. S. Srinivasan and D. Ebenezer, "A new fast and efficient decision-based algorithm for
    removal of high-density impulse noises", IEEE Signal Processing Letters 14(3), 2007; from
    secondary descriptions.
    """

    info: ClassVar = Info(
        "dba", "DBA", Group.CLASSIC, "A baseline for salt and pepper. Streaks when it is dense."
    )
    takes_batches: ClassVar = True

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        """Apply the rule in place, to all planes at once."""
        sweep(MedianOrLeft(*context.pixels(image)), image, out, context, recursive=True)


@dataclass(frozen=True)
class MDBA(Method):
    """Modified decision based algorithm.

    As DBA, but it falls back on the mean of the four neighbours that are already processed.

    This is an interpretation: the MDBUTMF paper gives figures for MDBA but never defines it.
    """

    info: ClassVar = Info("mdba", "MDBA", Group.CLASSIC, "DBA with fewer streaks.")
    takes_batches: ClassVar = True

    def filter_image(self, image: Array, out: Array, context: Context) -> None:
        """Apply the rule in place, to all planes at once."""
        sweep(MedianOrProcessed(*context.pixels(image)), image, out, context, recursive=True)
