"""Put a scene, a sensor and its impulses together into a frame whose truth is known."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from napari_impulse._core.types import Array, Mask
from training import impulses, scenes, sensor
from training.drawing import Draw, Optics, Shape
from training.kinds import KINDS, PHOTOGRAPH, Kind
from training.sensor import Exposure


@dataclass(frozen=True)
class Frame:
    """A simulated plane. `image` is `clean` with the impulses, and NaN where data is missing."""

    kind: str
    image: Array
    clean: Array
    #: Where hits and gamma spots add more than hot pixels do.
    is_soft: Mask
    #: Whether a user would choose `cosmic-rays` for it.
    has_hits: bool
    #: Whether it was taken beside a neutron or X-ray beam.
    is_irradiated: bool


def simulate(draw: Draw) -> Frame:
    """A frame of a random kind."""
    name = draw.choice(list(KINDS), p=[kind.share for kind in KINDS.values()])
    kind = KINDS[name]
    side = int(draw.log_uniform(40, kind.largest_side))
    shape = (int(draw.log_uniform(1, 30)), 2 * side) if draw.chance(0.02) else (side, side)
    if kind is PHOTOGRAPH:
        exposure = sensor.in_8_bits(draw, scenes.picture(draw, shape))
    else:
        exposure = sensor.expose(draw, _light(draw, kind, shape), kind)
        if draw.chance(kind.published):
            exposure, kind = sensor.published(draw, exposure), PHOTOGRAPH
        elif draw.chance(kind.bleeding):
            exposure = sensor.with_bleeding(draw, exposure)
        elif draw.chance(kind.overflowing):
            exposure = sensor.with_overflow(draw, exposure)

    clean, sigma = exposure.values, float(np.median(exposure.sigma))
    contrast = (np.quantile(clean, 0.999) - clean.min()) / sigma
    is_clean = draw.chance(kind.clean)
    is_irradiated = not is_clean and draw.chance(kind.irradiated)
    if is_clean:
        sharp, soft = np.zeros((2, *shape))
    elif is_irradiated:
        sharp, soft = _impulses_of_a_beam(draw, shape)
    else:
        sharp, soft = _impulses(draw, kind, shape, contrast)
    image = clean + (sharp + soft) * exposure.sigma
    if draw.chance(0.2):  # the highest impulses saturate, though the scene does not
        top = clean.max() + draw.log_uniform(0.02, 2) * np.ptp(clean) + 30 * exposure.sigma.max()
        exposure = replace(exposure, high=min(exposure.high, top))
    if draw.chance(0.1):
        _add_stuck_pixels(draw, image, exposure)
    pair = exposure.digitised(np.stack([image, clean]))
    sensor.add_layout(draw, pair, sigma, kind)
    if draw.chance(kind.captions):
        _add_captions(draw, pair, sigma)
    has_hits = bool(soft.any())
    if draw.chance(0.04) and not has_hits:
        pair = -pair
    return Frame(name, pair[0], pair[1], soft > np.abs(sharp), has_hits, is_irradiated)


def _light(draw: Draw, kind: Kind, shape: Shape) -> Array:
    """The scene, in units of the background's noise."""
    optics = Optics.random(draw, draw.log_uniform(*kind.widths))
    parts = [entry for entry in kind.parts if draw.chance(entry[1])] or kind.parts[:1]
    light = sum((part(draw, shape, optics) for part, _ in parts), np.zeros(shape))
    if draw.chance(0.5):
        light += draw.log_uniform(0.2, 20) * (
            2.5 + draw.clouds(shape, draw.log_uniform(20, 90))
        ).clip(0)
    if draw.chance(kind.transmitted):
        top = np.quantile(light, 0.98) + 1e-3
        light = top * np.exp(-light / top * draw.log_uniform(0.5, 4))
    if draw.chance(kind.sharpened):
        detail = light - ndimage.gaussian_filter(light, draw.uniform(0.7, 2))
        light += draw.log_uniform(0.3, 3) * detail
        light = (light + np.ptp(light) * draw.uniform(0, 0.3)).clip(0)
    if draw.chance(0.04):  # what is left of a colour mosaic when its backgrounds are made equal
        light *= np.tile(draw.uniform(0.45, 1, (2, 2)), shape)[: shape[0], : shape[1]]
    return light


def _impulses(draw: Draw, kind: Kind, shape: Shape, contrast: float) -> tuple[Array, Array]:
    """What hot and dead pixels add, and what hits add. All are in σ, and so is the `contrast`."""
    sharp, soft = np.zeros((2, *shape))
    if has_hits := draw.chance(kind.hits):
        soft += impulses.cosmic_rays(draw, shape, _count(draw, shape, 0.003))
    if draw.chance(kind.uncooled):
        sharp += impulses.hot_pixels(draw, shape, _dense_count(draw, shape, 0.04))
    elif not has_hits or draw.chance(0.5):
        is_scaled = contrast > 40 and draw.chance(kind.as_high_as_the_scene)
        usual = is_scaled * contrast * draw.log_uniform(0.3, 3)
        sharp += impulses.hot_pixels(draw, shape, _count(draw, shape, 0.008), usual)
    if draw.chance(0.15):
        sharp -= impulses.hot_pixels(draw, shape, _count(draw, shape, 0.003))
    return sharp, soft


def _impulses_of_a_beam(draw: Draw, shape: Shape) -> tuple[Array, Array]:
    """`_impulses` for a camera that radiation has damaged, and still strikes."""
    count = _dense_count(draw, shape, 0.12)
    soft = impulses.cosmic_rays(draw, shape, _count(draw, shape, 3e-4))
    for spots in (impulses.gamma_spots, impulses.flashes):
        if draw.chance(0.75):
            soft += spots(draw, shape, int(count * draw.log_uniform(0.007, 0.12)) + 1)
    return impulses.hot_pixels(draw, shape, count), soft


def _count(draw: Draw, shape: Shape, largest_share: float) -> int:
    """Any number of impulses from one up."""
    return int(draw.log_uniform(1, 2 + largest_share * shape[0] * shape[1]))


def _dense_count(draw: Draw, shape: Shape, largest_share: float) -> int:
    """A number of impulses that covers at least a few pixels in a thousand."""
    return int(draw.log_uniform(0.003, largest_share) * shape[0] * shape[1]) + 1


def _add_stuck_pixels(draw: Draw, image: Array, exposure: Exposure) -> None:
    """Set some pixels to an end of the range, or to one value far outside the scene."""
    sigma, low, high = exposure.sigma.mean(), exposure.low, exposure.high
    low = low if np.isfinite(low) else exposure.values.min() - draw.log_uniform(1, 300) * sigma
    high = high if np.isfinite(high) else exposure.values.max() + draw.log_uniform(5, 3e3) * sigma
    levels = draw.choice([[low, low], [low, low], [high, high], [low, high]])
    stuck = draw.random(image.shape) < draw.log_uniform(1e-4, 5e-3)
    image[stuck] = draw.choice(levels, stuck.sum())


def _add_captions(draw: Draw, pair: Array, sigma: float) -> None:
    """Draw the same text and marks onto a noisy frame and its clean twin."""
    known = np.nan_to_num(pair[1], nan=np.nanmin(pair[1], initial=0))
    low, high = known.min(), max(known.max(), np.median(known) + 10 * sigma)
    if draw.chance(0.5):  # on a plain panel
        pair[:, : int(draw.uniform(0.2, 1.1) * len(known))] = low
    ink = draw.choice([high, high, low + draw.uniform(0.3, 1) * (high - low), low])
    marks = scenes.drawn_marks(draw, known.shape)
    pair[...] = pair * (1 - marks) + ink * marks
