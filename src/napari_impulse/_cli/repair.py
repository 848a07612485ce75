"""``napari-impulse repair``"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from napari_impulse._cli import batch
from napari_impulse._cli.console import counted
from napari_impulse._cli.fields import add_method, list_methods, read_method
from napari_impulse._cli.options import Commands, add_command
from napari_impulse._engine.arrays import is_lazy
from napari_impulse._engine.layout import Layout
from napari_impulse._engine.working import differs
from napari_impulse._io import open_image
from napari_impulse._io.batch import Result, Work
from napari_impulse._io.image_file import ImageFile
from napari_impulse._method import Restorer
from napari_impulse._repair import repair
from napari_impulse._types import AnyArray
from napari_impulse.methods._registry import METHODS

_RESTORERS = {key: cls for key, cls in METHODS.items() if issubclass(cls, Restorer)}
_EXAMPLES = """\
examples:
  napari-impulse repair sinogram.tif --mask dead_columns.png -o clean.tif
  napari-impulse repair scans/ --mask bad_pixels.tif -o clean/ --method kriging"""


def add_to(commands: Commands, words: Sequence[str]) -> None:
    parser = add_command(
        commands,
        "repair",
        "Fill the pixels that a mask marks, and no others.",
        _run,
        usage="INPUT... --mask FILE -o OUTPUT",
        epilog=f"{list_methods(_RESTORERS)}\n\n{_EXAMPLES}",
    )
    batch.add_files(parser)
    parser.add_argument(
        "--mask",
        required=True,
        type=Path,
        metavar="FILE",
        help="An image that is not zero at the pixels to fill. One plane applies to every plane.",
    )
    add_method(parser, _RESTORERS, "spline", words)
    batch.add_settings(parser, value_range=False)


def _run(args: argparse.Namespace) -> int:
    method = read_method(args, _RESTORERS)
    mask = open_image(args.mask)

    def fill(work: Work) -> Result:
        image, layout = work.source.image, work.source.layout
        repaired = repair(
            image,
            _holes(mask, work),
            method,
            rgb=layout.rgb,
            axes=layout.axes,
            workers=work.workers,
            progress=work.progress,
        )
        return Result(
            repaired,
            differs(repaired, image),
            lambda changed, _: f"{counted(changed, 'value')} replaced by {method.info.key}",
        )

    return batch.run_files(args, fill, also_read=[args.mask])


def _holes(mask: ImageFile, work: Work) -> AnyArray:
    """The mask in a shape that `repair` takes, if the files' axes allow it."""
    image = work.source.image
    if mask.metadata.has_samples:
        holes = _from_picture(mask.data(), work.source.layout)
    elif len(mask.shape) == 2:
        return mask.data()
    else:
        holes = mask.data_along(work.file, work.source.layout)
    pairs = zip(holes.shape, image.shape, strict=False)
    if holes.ndim != image.ndim or any(own not in (1, size) for own, size in pairs):
        return holes if holes.shape == image.shape[:-1] else holes.squeeze()
    if is_lazy(image):
        import dask.array as da

        holes = da.asarray(holes, chunks=image.chunksize)
    return np.broadcast_to(holes, image.shape)


def _from_picture(mask: AnyArray, layout: Layout) -> AnyArray:
    """Alpha marks nothing. Colours mark their own, or else together the pixel."""
    if mask.shape[-1] == 2:
        return mask[..., 0]
    if layout.rgb and mask.shape[:-1] == layout.shape[:-1]:
        return mask[..., [0, 1, 2, 0][: layout.shape[-1]]]  # the image's alpha is never filled
    return mask[..., :3].any(axis=-1)
