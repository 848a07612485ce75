"""Draw the README's picture of hot pixels and cosmic rays, before and after, from generated data.

python scripts/before_after.py
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from napari_impulse import denoise
from napari_impulse._core.types import Array

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "before-after.png"
SHAPE = (150, 220)


def sky(rng: np.random.Generator) -> Array:
    """Stars 2.4 pixels wide and a galaxy, with shot noise."""
    points = np.zeros(SHAPE)
    points.flat[rng.choice(points.size, 70)] = 500 * rng.random(70) ** -1.2
    rows, columns = np.indices(SHAPE)
    radius = np.hypot((columns - 140 + 0.8 * (rows - 70)) / 2.2, rows - 70)
    return rng.poisson(100 + gaussian_filter(points, 1) + 900 * np.exp(-radius / 5)).astype(float)


def impulses(rng: np.random.Generator) -> Array:
    """Hot pixels, straight tracks and worms."""
    added = np.zeros(SHAPE)
    for bend in [0, 0.15] * 8:
        count = int(rng.uniform(20, 160 if bend == 0 else 60))
        angles = rng.uniform(0, 7) + np.cumsum(rng.normal(0, bend, count))
        path = rng.uniform(0, SHAPE) + np.cumsum(np.c_[np.sin(angles), np.cos(angles)], 0) / 4
        extent = [(0, size) for size in SHAPE]
        added += np.histogram2d(*path.T, SHAPE, extent, weights=rng.gamma(3, 100, count))[0]
    added = gaussian_filter(added, 0.35)
    added.flat[rng.choice(added.size, 90)] += rng.uniform(200, 3000, 90)
    return added


def main() -> None:
    """Clean one generated frame, and save the three panels."""
    rng = np.random.default_rng(3)
    frame = sky(rng) + impulses(rng)
    cleaned = denoise(frame, "cosmic-rays")
    panels = {
        "Hot pixels and cosmic rays": frame,
        'denoise(frame, "cosmic-rays")': cleaned,
        "What was removed": frame - cleaned + 80,
    }
    figure = Figure(figsize=(13.2, 3.45), layout="constrained")
    for axes, (title, image) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        axes.imshow(np.arcsinh((image - 100) / 60), "gray", vmin=-0.4, vmax=3.5)
        axes.set_title(title)
        axes.set_axis_off()
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    main()
