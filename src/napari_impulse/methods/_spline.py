"""The fast restorer: a spline in tension."""

from dataclasses import dataclass

from napari_impulse._algorithms.fill.spline import fill_spline
from napari_impulse._core.method import Context, Group, Info
from napari_impulse._core.types import Array, Mask
from napari_impulse.methods._restorer import SaltAndPepperRestorer


@dataclass(frozen=True)
class Spline(SaltAndPepperRestorer):
    """Fill salt and pepper with the smoothest surface through the good pixels.

    A pixel at an end of the value range is noise, unless the image itself shows that pixels with
    such surroundings are truly black or white: backgrounds, burnt-out highlights, thin lines and
    text stay. A clean image comes back unchanged, and a two-level image keeps its two levels.

    The fill is a spline in tension: it minimises the squared Laplacian plus a multiple of the
    squared gradient. The noisier the good pixels are, the higher the tension, so that their noise
    is averaged and not amplified. No fill leaves the range of the good pixels around it. In a
    colour image, the channels that were spared lend their detail to one that was hit.

    Notes
    -----
    Above about 90% noise, true black and white can hardly be told from it. Salt without pepper
    on a page of text looks like thinner print, and may stay. Noise inside a clean rectangular rim
    is found. Noise in any other part of a plane is found if it has both ends and hits more than
    about a tenth of the pixels there; `Auto` also finds one end alone, in a quarter of the plane
    or more.

    References
    ----------
    W. H. F. Smith and P. Wessel, "Gridding with continuous curvature splines in tension",
    Geophysics 55(3), 1990.
    """

    info = Info("spline", "spline", Group.RECOMMENDED, "Salt and pepper of any density, fast.")
    takes_batches = True

    def _interpolate(self, image: Array, holes: Mask, out: Array, context: Context) -> None:
        """Solve for the spline in tension."""
        fill_spline(image, holes, out, context)
