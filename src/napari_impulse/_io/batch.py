"""Work from file to file. One file's failure does not stop the others."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from napari_impulse._engine.arrays import is_lazy, native
from napari_impulse._engine.job import Job, Source
from napari_impulse._engine.progress import stage
from napari_impulse._io.errors import FileError, failure_of
from napari_impulse._io.formats import is_same_format, open_image, writer_for
from napari_impulse._io.frames import stack_of
from napari_impulse._io.image_file import ImageFile
from napari_impulse._io.paths import BatchItem
from napari_impulse._io.save import mask_form, write_image
from napari_impulse._io.staging import Guard, sweep
from napari_impulse._method import Method
from napari_impulse._types import AnyArray, Progress, ValueRange

#: The share of a file's progress for finding its value range, and for writing it from memory.
_SCAN, _WRITE = 0.1, 0.1


@dataclass(frozen=True)
class Options:
    """How to read each file: as the arguments of `denoise`, but the defaults are the file's."""

    value_range: ValueRange | None = None
    rgb: bool | None = None
    axes: Sequence[int] | None = None
    workers: int | None = None
    #: Which image to take from a file that holds several.
    series: int | None = None
    #: Whether even small files go through dask, as they must to reach a cluster.
    lazy: bool = False

    def open(self, path: Path) -> ImageFile:
        return open_image(path, series=self.series, rgb=self.rgb)

    def open_item(self, item: BatchItem) -> ImageFile:
        if not item.frames:
            return self.open(item.source)
        return stack_of([self.open(path) for path in item.frames])

    def source(self, file: ImageFile, progress: Progress | None = None) -> Source:
        """A file's pixels for the engine. Of grey with alpha, only the grey."""
        if file.dtype.kind not in "uif":
            raise FileError(
                f"{file.path}: Its pixels are {file.dtype.name}, not integers or floats."
            )
        layout = file.layout(self.rgb, self.axes)
        data = file.data(layout, self.lazy)
        return Source(
            data[..., 0] if file.is_grey_with_alpha else data,
            value_range=self.value_range,
            rgb=layout.rgb,
            axes=layout.axes,
            workers=self.workers,
            progress=progress,
        )

    @contextmanager
    def threads_for(self, image: AnyArray) -> Iterator[None]:
        """Hold dask to `workers` too."""
        if self.workers is None or not is_lazy(image):
            yield
            return
        import dask

        with dask.config.set(num_workers=self.workers):
            yield


@dataclass(frozen=True)
class Work:
    """What an operation is given for one file."""

    file: ImageFile
    source: Source
    workers: int | None
    progress: Progress | None


@dataclass(frozen=True)
class Result:
    image: AnyArray
    mask: AnyArray
    #: What was done, given how many samples the mask marks and how many there are.
    describe: Callable[[int, int], str]


Operation: TypeAlias = Callable[[Work], Result]


@dataclass(frozen=True)
class FileReport:
    item: BatchItem
    status: Literal["done", "skipped", "failed"]
    #: What was found, or why it failed. The reason for a failure starts with the input's name.
    message: str


def denoising(method: Method) -> Operation:
    def run(work: Work) -> Result:
        job = Job.plan(method, work.source)
        image, mask = job.run(
            work.source.image,
            work.source.layout,
            workers=work.workers,
            progress=work.progress,
            return_mask=True,
        )
        return Result(image, mask, job.describe)

    return run


def run_batch(
    items: Sequence[BatchItem],
    operation: Operation,
    options: Options = Options(),
    *,
    overwrite: bool = False,
    skip_existing: bool = False,
    also_read: Sequence[Path] = (),
    progress: Progress | None = None,
) -> Iterator[FileReport]:
    """Work through the items of `plan_files`, and yield how each went.

    `progress` is told the share of the whole batch. What it raises ends the batch, and the file
    at hand leaves no output. No input is written over, nor any file in `also_read`.
    """
    guard = Guard([*(path for item in items for path in _inputs(item)), *also_read], overwrite)
    for folder in {parent for item in items for each in _outputs(item) for parent in each.parents}:
        sweep(folder)
    cancelled: list[BaseException] = []

    def report(share: float) -> None:
        try:
            if progress is not None:
                progress(share)
        except BaseException as error:
            cancelled.append(error)
            raise

    for index, item in enumerate(items):
        start, stop = index / len(items), (index + 1) / len(items)
        try:
            if skip_existing and _is_finished(item, guard):
                outcome = FileReport(item, "skipped", "its output exists")
            else:
                message = _run_file(item, operation, options, guard, stage(report, start, stop))
                outcome = FileReport(item, "done", message)
            for path in _outputs(item):
                guard.protect(path, f"the output for {item.source}")
        except Exception as error:
            if cancelled:
                raise cancelled[0] from None
            outcome = FileReport(item, "failed", failure_of(item.source, error))
        yield outcome
        report(stop)


def _inputs(item: BatchItem) -> Sequence[Path]:
    return item.frames or [item.source]


def _outputs(item: BatchItem) -> list[Path]:
    return [item.output] if item.mask is None else [item.output, item.mask]


def _is_finished(item: BatchItem, guard: Guard) -> bool:
    for path in _outputs(item):
        guard.check_protected(path)
    return all(path.exists() for path in (*_inputs(item), *_outputs(item)))


def _run_file(
    item: BatchItem, operation: Operation, options: Options, guard: Guard, progress: Progress | None
) -> str:
    file = options.open_item(item)
    _check_outputs(item, file, guard)
    source = options.source(file, stage(progress, 0, _SCAN))
    lazy = is_lazy(source.image)  # then the work happens as it is written, a plane to a thread
    computed = _SCAN if lazy else 1 - _WRITE
    with options.threads_for(source.image):
        workers = None if lazy and source.layout.plane_count > 1 else options.workers
        result = operation(Work(file, source, workers, stage(progress, _SCAN, computed)))
        image, mask = result.image, result.mask
        if file.is_grey_with_alpha:
            alpha = file.data(source.layout, lazy)[..., 1]
            image, mask = np.stack([image, alpha], -1), np.stack([mask, np.zeros_like(mask)], -1)
        marked = write_image(
            item.output,
            image,
            file.metadata,
            guard,
            mask=mask,
            mask_path=item.mask,
            progress=stage(progress, computed, 1),
        )
    message = result.describe(marked, source.layout.without_alpha(source.image).size)
    return f"{message} ({file.remark})" if file.remark else message


def _check_outputs(item: BatchItem, file: ImageFile, guard: Guard) -> None:
    """Refuse now whatever would be refused after the work."""
    writer_for(item.output, file.shape, native(file.dtype), file.metadata)
    guard.check(item.output)
    if file.has_more and not is_same_format(item.source, item.output):
        raise FileError(
            f"{item.output}: It would lose the input's other images. "
            "Keep the format, or choose one image with --series."
        )
    if item.mask is not None:
        if item.mask.resolve() == item.output.resolve():
            raise FileError(f"{item.mask}: The mask needs another name than the output.")
        shape, metadata = mask_form(file.shape, file.metadata)
        writer_for(item.mask, shape, np.dtype(np.uint8), metadata)
        guard.check(item.mask)
