"""The kinds of frame that are simulated, and how often each has what.

The ranges, here and in the rest of the simulator, are wide on purpose. They are fitted to no
instrument, but should hold them all.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from napari_impulse._core.types import Array
from training import scenes
from training.drawing import Draw, Optics, Shape

Part = Callable[[Draw, Shape, Optics], Array]


@dataclass(frozen=True)
class Kind:
    """All fields from `clean` on are chances."""

    share: float
    #: What it may show, each with its chance. If none is drawn, it shows the first.
    parts: tuple[tuple[Part, float], ...] = ()
    #: The range of the optics' width at half height, in pixels.
    widths: tuple[float, float] = (2, 5)
    #: Crowded kinds have enough suspects in a small frame.
    largest_side: int = 260

    clean: float = 0.2  # no impulses at all
    irradiated: float = 0  # as many impulses as beside a neutron beam
    hits: float = 0.65
    uncooled: float = 0.02  # up to one hot pixel in 25
    as_high_as_the_scene: float = 0.15  # of hot pixels
    transmitted: float = 0  # seen against the light
    sharpened: float = 0  # by phase contrast or deconvolution
    counting: float = 0.1  # a detector without read noise
    multiplied: float = 0  # a photomultiplier or an EM-CCD
    correlated: float = 0.2  # noise that is spread over neighbours
    subtracted: float = 0.03  # a model of the scene has been taken away, and its noise is left
    bleeding: float = 0
    overflowing: float = 0
    published: float = 0.1  # brought to 8 bits through a tone curve
    gaps: float = 0.1
    captions: float = 0.02


_SKY = (scenes.stars, 1), (scenes.texture, 0.07), (scenes.filaments, 0.04), (scenes.cells, 0.07)
_TISSUE = scenes.cells, scenes.foam, scenes.filaments, scenes.texture, scenes.puncta
_STARS = Kind(0, _SKY, uncooled=0.06, bleeding=0.25, overflowing=0.1, correlated=0.12)
_DIFFRACTION = Kind(0, clean=0.4, hits=0.2, counting=0.7, correlated=0, published=0.02, gaps=0.4)

PHOTOGRAPH = Kind(0.12, largest_side=150, clean=0.4, hits=0, captions=0.35)
KINDS = {
    "narrow stars": replace(_STARS, share=0.145, widths=(0.9, 1.9)),
    "stars": replace(_STARS, share=0.14, widths=(1.7, 6)),
    "dark or flat": Kind(0.06, irradiated=0.15, multiplied=0.35),
    "open beam": Kind(
        0.035, largest_side=180, clean=0.05, irradiated=1, counting=0, correlated=0.85, published=0
    ),
    "spectra": Kind(0.06, ((scenes.spectra, 1),), (1.3, 4), subtracted=0.25),
    "powder": replace(_DIFFRACTION, share=0.05, parts=((scenes.powder_rings, 1),), widths=(0.4, 2)),
    "crystal": replace(_DIFFRACTION, share=0.03, parts=((scenes.bragg_spots, 1),), widths=(0.7, 2)),
    "specimen": Kind(
        0.28,
        (*((part, 0.34) for part in _TISSUE), (scenes.line_art, 0.06), (scenes.cracks, 0.1)),
        (0.7, 5),
        largest_side=150,
        clean=0.3,
        hits=0.12,
        as_high_as_the_scene=0.7,
        transmitted=0.25,
        sharpened=0.2,
        counting=0.4,
        multiplied=0.35,
        captions=0.1,
    ),
    "radiograph": Kind(
        0.05,
        ((scenes.cells, 1),),
        (1.5, 6),
        largest_side=150,
        irradiated=1,
        transmitted=0.25,
        sharpened=0.2,
        correlated=0.7,
        published=0.02,
    ),
    "sinogram": Kind(
        0.03,
        ((scenes.sinogram, 1), (scenes.cracks, 0.7)),
        (0.7, 2.5),
        150,
        clean=0.5,
        irradiated=0.1,
        hits=0.15,
    ),
    "photograph": PHOTOGRAPH,
}
