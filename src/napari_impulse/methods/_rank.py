"""The filters that change every pixel: median, mean and alpha-trimmed mean."""

from dataclasses import dataclass
from typing import ClassVar

from napari_impulse._algorithms.windows.sorting import median, trimmed_mean
from napari_impulse._core.limits import MAX_WINDOW
from napari_impulse._core.method import Context, Group, Info, Method
from napari_impulse._core.parameters import parameter
from napari_impulse._core.types import Array


@dataclass(frozen=True)
class _Windowed(Method):
    """A filter whose window is a square of any odd size."""

    needs_range: ClassVar = False

    size: int = parameter(
        3, "The side of the window.", label="Window", minimum=1, maximum=MAX_WINDOW, odd=True
    )


@dataclass(frozen=True)
class Median(_Windowed):
    """The standard median filter: every pixel takes the median of its window.

    It equals SciPy's ``median_filter`` with ``mode="nearest"``. With a size of 3, it is ImageJ's
    Despeckle.
    """

    info: ClassVar = Info(
        "median", "Median", Group.CLASSIC, "Light noise of any kind. Changes good pixels too."
    )

    def filter_channel(self, plane: Array, out: Array, context: Context) -> None:
        """Take the middle of each sorted window."""
        median(plane, out, self.size, context)


@dataclass(frozen=True)
class Mean(_Windowed):
    """The mean filter: every pixel takes the mean of its window.

    It equals SciPy's ``uniform_filter`` with ``mode="nearest"``, but rounds integers where SciPy
    cuts them off.
    """

    info: ClassVar = Info(
        "mean", "Mean", Group.CLASSIC, "For comparison only: it smears impulses out."
    )

    def filter_channel(self, plane: Array, out: Array, context: Context) -> None:
        """Average each window, with nothing trimmed."""
        trimmed_mean(plane, out, self.size, 0, context)


@dataclass(frozen=True)
class AlphaTrimmed(_Windowed):
    """The alpha-trimmed mean filter.

    Every pixel takes the mean of its window, without the `trim` lowest and highest values.

    References
    ----------
    J. Astola and P. Kuosmanen, "Fundamentals of Nonlinear Digital Filtering", CRC, 1997; as the
    MDBUTMF paper describes it.
    """

    info: ClassVar = Info(
        "alpha-trimmed",
        "Alpha-trimmed mean",
        Group.CLASSIC,
        "Light impulses over Gaussian noise. Changes good pixels too.",
    )

    trim: int = parameter(
        2, "How many sorted values to drop at each end.", minimum=0, maximum=MAX_WINDOW**2 // 2
    )

    def __post_init__(self) -> None:
        """Refuse to trim a window to nothing."""
        super().__post_init__()
        if self.trim > self.size**2 // 2:
            raise ValueError(
                f"trim={self.trim} leaves nothing of a {self.size}×{self.size} window. "
                f"Use at most {self.size**2 // 2}, or a larger size."
            )

    def filter_channel(self, plane: Array, out: Array, context: Context) -> None:
        """Average the middle of each sorted window."""
        trimmed_mean(plane, out, self.size, self.trim, context)
