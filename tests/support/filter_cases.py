"""Generated inputs for the windowed filters, and their check against `reference`."""

import dataclasses

import numpy as np

from napari_impulse import denoise

RANGES = {"uint8": (0, 255), "uint16": (0, 4095), "float32": (0.0, 1.0)}


def noisy_image(dtype, shape, amount, seed):
    """Uniform random values, of which a share is pepper or salt."""
    rng = np.random.default_rng(seed)
    pepper, salt = RANGES[dtype]
    image = rng.uniform(pepper, salt, shape).astype(dtype)
    hit = rng.random(shape) < amount
    image[hit] = np.where(rng.random(hit.sum()) < rng.uniform(0.1, 0.9), salt, pepper)
    return image


def check(method, plain, image, workers=1):
    """Assert that a method gives exactly what its plain implementation does."""
    value_range = RANGES[image.dtype.name]
    expected = plain(image, *value_range, **dataclasses.asdict(method))
    result = denoise(image, method, value_range=value_range, workers=workers)
    np.testing.assert_array_equal(result, expected, strict=True)
