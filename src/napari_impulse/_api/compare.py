"""`compare`: run several methods on the same noisy images, as the papers' tables do."""

import time
from collections.abc import Iterable, Iterator
from typing import Any

from numba.core.event import install_recorder

from napari_impulse._api.noise import Noise
from napari_impulse._core.method import Method
from napari_impulse._core.parameters import Parameter, changed_parameters
from napari_impulse._core.progress import nth_stage, stage
from napari_impulse._core.types import Array, Progress, ValueRange
from napari_impulse._engine.arrays import as_image, in_memory
from napari_impulse._engine.job import Job
from napari_impulse._engine.source import Source
from napari_impulse._scoring.scores import score
from napari_impulse.methods._registry import as_method

Row = dict[str, Any]

#: Programs count on the number and the order of the rows that these give.
DEFAULT_METHODS = ("median", "amf", "psmf", "dba", "mdbutmf", "amf-nlm", "spline")
DEFAULT_AMOUNTS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
SEEDS = Parameter("seeds", 1, "How many noisy images to make at each density.", "Seeds", minimum=1)


def compare(
    reference: Any,
    methods: Iterable[str | Method] = DEFAULT_METHODS,
    amounts: Iterable[float] = DEFAULT_AMOUNTS,
    *,
    kind: str = "salt-and-pepper",
    seeds: int = 1,
    value_range: ValueRange | None = None,
    rgb: bool | None = None,
    progress: Progress | None = None,
) -> list[dict[str, Any]]:
    """Add noise to a clean image, run each method on the same noisy images, and score them.

    Parameters
    ----------
    reference : array
        The clean image. It is read into memory.
    methods : iterable of str or Method
        As for `denoise`.
    amounts : iterable of float
        The noise densities, from 0 to 1.
    kind : str
        As for `add_noise`.
    seeds : int
        How many noisy images to make at each density: with ``rng=0``, ``rng=1`` and so on.
    value_range, rgb, progress
        As for `denoise`. The reference's range serves the noise, the filters and the metrics.

    Returns
    -------
    rows : list of dict
        One for each method, amount and seed, ready for ``pandas.DataFrame``. The keys are
        ``method`` (its key, or a name such as ``Median(size=5)``), ``amount``, ``seed``,
        ``psnr``, ``ief``, ``mae``, ``mse``, ``uiqi``, ``ssim`` (these two from 8×8 pixels up)
        and ``seconds``, which leaves compiling out.

    Examples
    --------
    >>> from skimage.data import camera
    >>> median, mdbutmf = compare(camera(), ["median", "mdbutmf"], [0.5])
    >>> mdbutmf["psnr"] > median["psnr"] + 10
    True
    """
    comparison = Comparison(
        reference, methods, amounts, kind=kind, seeds=seeds, value_range=value_range, rgb=rgb
    )
    return list(comparison.rows(progress))


class Comparison:
    """A checked plan with the arguments of `compare`. It yields rows and remakes any image.

    `reading` holds any further arguments of the engine's `Source`, such as `axes` and `nodata`.
    """

    def __init__(
        self,
        reference: Any,
        methods: Iterable[str | Method] = DEFAULT_METHODS,
        amounts: Iterable[float] = DEFAULT_AMOUNTS,
        *,
        kind: str = "salt-and-pepper",
        seeds: int = 1,
        value_range: ValueRange | None = None,
        rgb: bool | None = None,
        **reading: Any,
    ) -> None:
        if isinstance(methods, str | Method) or not isinstance(amounts, Iterable):
            raise TypeError("methods and amounts must be lists, such as ['dba'] and [0.5].")
        #: By the name that the rows give them.
        self.methods = {_label(method): method for method in map(as_method, methods)}
        self.amounts = list(dict.fromkeys(Noise(amount, kind).amount for amount in amounts))
        if not self.methods or not self.amounts:
            raise ValueError("Give at least one method and one amount.")
        self.kind = kind
        self.seeds: int = SEEDS.check(seeds)
        self._reading = {"rgb": rgb, **reading}
        image = in_memory(as_image(reference))
        self.source = Source(image, value_range=value_range, **self._reading)
        self.value_range = self.source.value_range()
        if self.value_range[0] == self.value_range[1]:
            raise ValueError("The reference is constant, so it tells no range. Give value_range.")

    def __len__(self) -> int:
        return len(self.methods) * len(self.amounts) * self.seeds

    def noisy(self, amount: float, seed: int = 0) -> Array:
        """The reference with noise."""
        noisy: Array = Noise(amount, self.kind).add_to(self.source, seed)
        return noisy

    def denoised(self, label: str, noisy: Array, progress: Progress | None = None) -> Array:
        """What one of the `methods` makes of a noisy image."""
        layout = self.source.layout
        reading = {**self._reading, "rgb": layout.rgb, "axes": layout.axes}
        source = Source(noisy, value_range=self.value_range, **reading)
        job = Job.plan(self.methods[label], source)
        denoised: Array = job.run(source.image, source.layout, progress=progress)
        return denoised

    def rows(self, progress: Progress | None = None) -> Iterator[Row]:
        """Density by density, so that the curves grow from left to right."""
        layout, (pepper, salt) = self.source.layout, self.value_range
        done = 0
        for amount in self.amounts:
            for seed in range(self.seeds):
                noisy = self.noisy(amount, seed)
                for label in self.methods:
                    step = nth_stage(progress, done, len(self))
                    result, seconds = self._time(label, noisy, step, done < len(self.methods))
                    scores = score(
                        self.source.image,
                        result,
                        noisy,
                        data_range=salt - pepper,
                        rgb=layout.rgb,
                        axes=layout.axes,
                        nodata=self.source.nodata,
                    )
                    yield {"method": label, "amount": amount, "seed": seed, **scores} | {
                        "seconds": seconds
                    }
                    done += 1

    def _time(
        self, label: str, noisy: Array, progress: Progress | None, is_first: bool
    ) -> tuple[Array, float]:
        """A method's result, and the seconds of a run in which nothing was compiled."""
        if is_first:  # a corner is enough to load what the method imports
            self.denoised(label, noisy[(slice(32),) * noisy.ndim], stage(progress, 0, 0))
        with install_recorder("numba:compiler_lock") as compiling:
            start = time.perf_counter()
            result = self.denoised(label, noisy, stage(progress, 0, 0.5))
        if compiling.buffer:
            start = time.perf_counter()
            self.denoised(label, noisy, stage(progress, 0.5, 1))
        seconds = time.perf_counter() - start
        if progress is not None:
            progress(1.0)
        return result, seconds


def _label(method: Method) -> str:
    """The key of a method with its defaults; else the call that makes it."""
    changed = [f"{name}={value!r}" for name, value in changed_parameters(method).items()]
    return f"{type(method).__name__}({', '.join(changed)})" if changed else method.info.key
