"""``napari-impulse bad-pixels``"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_impulse._bad_pixels import find_bad_pixels
from napari_impulse._cli.console import counted, progress_bar, say
from napari_impulse._cli.fields import add_method, read_method
from napari_impulse._cli.options import (
    Commands,
    add_command,
    add_reading,
    add_running,
    as_usage,
    on_cluster,
    read_options,
)
from napari_impulse._engine.layout import Layout
from napari_impulse._engine.progress import stage
from napari_impulse._io import FileError, find_images
from napari_impulse._io.batch import Options
from napari_impulse._io.formats import check_ending, writer_for
from napari_impulse._io.frames import check_alike
from napari_impulse._io.image_file import ImageFile
from napari_impulse._io.metadata import Metadata
from napari_impulse._io.save import write_image
from napari_impulse._io.staging import Guard
from napari_impulse._method import Method
from napari_impulse._types import AnyArray, Mask, Progress
from napari_impulse.methods._registry import METHODS

_EPILOG = """\
All planes of all inputs are frames from one detector. A pixel is bad if the
method would replace it in more than half of them. The methods are those that
denoise --help lists.

examples:
  napari-impulse bad-pixels darks/ -o bad_pixels.tif
  napari-impulse repair scans/ --mask bad_pixels.tif -o clean/"""


def add_to(commands: Commands, words: Sequence[str]) -> None:
    parser = add_command(
        commands,
        "bad-pixels",
        "Map the pixels that are bad in most frames, for repair.",
        _run,
        usage="INPUT... -o FILE",
        epilog=_EPILOG,
    )
    parser.add_argument(
        "inputs", nargs="+", metavar="INPUT", help="A stack, or files, folders and patterns."
    )
    parser.add_argument(
        "-o", "--output", required=True, type=Path, metavar="FILE", help="Where to save the map."
    )
    parser.add_argument(
        "--per-channel",
        action="store_true",
        help="A map for each channel, for channels that come from different detectors.",
    )
    add_method(parser, METHODS, "hot-pixels", words)
    add_reading(parser, value_range=False)
    add_running(parser)


def _run(args: argparse.Namespace) -> int:
    method, options = read_method(args, METHODS), read_options(args)
    with as_usage():
        check_ending(args.output)
    paths = find_images(args.inputs)
    guard = Guard(paths, args.overwrite)
    guard.check(args.output)
    files = [options.open(path) for path in paths]
    shape, metadata = _map_form(files[0], options, args.per_channel)
    writer_for(args.output, shape, np.dtype(np.uint8), metadata)
    with on_cluster(args.scheduler), progress_bar(args.progress) as progress:
        stack, layout = _join(files, options)
        channel = files[0].metadata.letters.index("C") + 1 if len(shape) > 2 else None
        frames = layout.plane_count // (shape[0] if channel else 1)
        if frames < 2:
            raise ValueError("One frame cannot tell a bad pixel from a stray hit. Give more.")
        with options.threads_for(stack):
            bad = _find(stack, layout, channel, method, options.workers, progress)
    write_image(args.output, bad, metadata, guard)
    found = counted(int(bad.sum()), "bad pixel")
    say(f"{args.output}: {found} ({bad.mean():.3%}) in {counted(frames, 'frame')}")
    return 0


def _map_form(
    file: ImageFile, options: Options, per_channel: bool
) -> tuple[tuple[int, ...], Metadata]:
    """The map's shape, and the calibration that it takes from a file."""
    layout, letters = file.layout(options.rgb, options.axes), file.metadata.letters
    kept = sorted(layout.axes)
    if per_channel:
        if letters.find("C") not in layout.stack_axes:
            raise FileError(f"{file.path}: It names no channel axis. Leave --per-channel out.")
        kept.insert(0, letters.index("C"))
    metadata = file.metadata.of_axes(kept)
    axes = [
        replace(axis, letter=letter)
        for axis, letter in zip(metadata.axes, "CYX"[-len(kept) :], strict=True)
    ]
    return tuple(file.shape[axis] for axis in kept), replace(metadata, axes=tuple(axes))


def _join(files: list[ImageFile], options: Options) -> tuple[AnyArray, Layout]:
    """The files along a new first axis."""
    check_alike(files)
    options = replace(options, lazy=options.lazy or len(files) > 1)
    sources = [options.source(file) for file in files]
    images, own = [source.image for source in sources], sources[0].layout
    stack = np.stack(images) if len(files) > 1 else images[0][None]
    return stack, Layout.of(stack.shape, own.rgb, [axis + 1 for axis in own.axes])


def _find(
    stack: AnyArray,
    layout: Layout,
    channel_axis: int | None,
    method: Method,
    workers: int | None,
    progress: Progress,
) -> Mask:
    parts = [stack]
    if channel_axis is not None:
        before = (slice(None),) * channel_axis
        parts = [stack[(*before, slice(n, n + 1))] for n in range(stack.shape[channel_axis])]
    maps = [
        find_bad_pixels(
            part,
            method,
            rgb=layout.rgb,
            axes=layout.axes,
            workers=workers,
            progress=stage(progress, index / len(parts), (index + 1) / len(parts)),
        )
        for index, part in enumerate(parts)
    ]
    return maps[0] if channel_axis is None else np.stack(maps)
