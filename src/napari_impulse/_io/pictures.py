"""PNG, BMP and JPEG: one picture, grey or colour."""

import io
import math
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import BmpImagePlugin, Image, JpegImagePlugin, PngImagePlugin

from napari_impulse._io.chunks import Region
from napari_impulse._io.errors import Refusal
from napari_impulse._io.image_file import ImageFile, check_plane, choose_series, version_of
from napari_impulse._io.metadata import SAMPLES, Axis, Metadata
from napari_impulse._io.stream import Stream
from napari_impulse._types import Array

#: By a file's first bytes. `Image.open` would refuse planes well below our own limit.
_OPENERS: dict[bytes, Any] = {
    b"\x89P": PngImagePlugin.PngImageFile,
    b"BM": BmpImagePlugin.BmpImageFile,
    b"\xff\xd8": JpegImagePlugin.JpegImageFile,
}
_PNG_HEADER_BYTES = 33  # the signature and the IHDR chunk


@dataclass(frozen=True)
class _Extras:
    info: dict[Any, Any]  # as Pillow reads it


def read(path: Path, series: int | None) -> ImageFile:
    choose_series(1, series)
    version = version_of(path)
    pixels, info = _load(path, version)
    across, down = (dpi and 1 / dpi for dpi in info.get("dpi", (0, 0)))
    axes = Axis.of("Y", down, "inch"), Axis.of("X", across, "inch"), Axis(SAMPLES)
    metadata = Metadata(axes[: pixels.ndim], native=_Extras(info))
    return ImageFile(path, pixels.shape, pixels.dtype, metadata, partial(_cut, path, version))


def check(ending: str, shape: tuple[int, ...], dtype: np.dtype, metadata: Metadata) -> None:
    name, advice = ending[1:].upper(), "Write .tif, .zarr or .npy instead."
    allowed = ("uint8", "uint16") if ending == ".png" else ("uint8",)
    if dtype.name not in allowed:
        raise Refusal(f"{name} holds only {' or '.join(allowed)}, not {dtype.name}. {advice}")
    samples = shape[-1] if metadata.has_samples else 1
    planes = math.prod(shape) // math.prod(shape[axis] for axis in metadata.plane_axes) // samples
    if planes > 1:
        raise Refusal(f"{name} holds one plane, not {planes}. {advice}")
    if ending == ".bmp" and samples in (2, 4):
        raise Refusal("BMP would lose the alpha channel. Write .png or .tif instead.")


def write(path: Path, ending: str, stream: Stream, metadata: Metadata) -> None:
    kept = [
        size for size, axis in zip(stream.shape, metadata.letters, strict=True) if axis in "YXS"
    ]
    (pixels,) = stream.pages(kept)
    pixels = np.ascontiguousarray(pixels, stream.dtype)
    dpi = metadata.pixels_per("inch")
    per_metre = metadata.pixels_per("meter") or (0,)
    if not all(1 <= each < 2**31 for each in per_metre):  # both store it as a 32-bit integer
        dpi = None
    if ending == ".bmp":
        Image.fromarray(pixels).save(path, "BMP", dpi=dpi or (0, 0))
        return
    info = metadata.native.info if isinstance(metadata.native, _Extras) else {}
    encoded = bytes(imagecodecs.png_encode(pixels))
    chunks = _png_chunks(info, dpi)
    path.write_bytes(encoded[:_PNG_HEADER_BYTES] + chunks + encoded[_PNG_HEADER_BYTES:])


@lru_cache(maxsize=1)
def _load(path: Path, version: object) -> tuple[Array, dict[Any, Any]]:
    """Only decoding tells a picture's shape for sure, so keep the last for when it is wanted."""
    with path.open("rb") as file:
        opener = _OPENERS.get(file.read(2))
    if opener is None:
        raise Refusal("It is no PNG, BMP or JPEG file, whatever its name says.")
    with opener(path) as picture:
        check_plane(picture.height, picture.width)
        if getattr(picture, "n_frames", 1) > 1:
            raise Refusal("It is an animation. Save its frames as a TIFF stack.")
        info = dict(picture.info)
        if picture.mode == "CMYK":
            info.pop("icc_profile", None)
        return _decode(path, picture), info


def _decode(path: Path, picture: Any) -> Array:
    has_palette = picture.mode == "P"
    if picture.format == "PNG":
        is_keyed = picture.mode != "P" and "transparency" in picture.info
        picture.verify()
        pixels = imagecodecs.png_decode(path.read_bytes())  # Pillow cuts 16-bit colour to 8
        if is_keyed:  # one transparent value: the decoder has made up an alpha channel for it
            pixels = pixels[..., 0] if pixels.shape[-1] == 2 else pixels[..., :3]
    else:
        mode = {"1": "L", "L": "L", "RGBA": "RGBA"}.get(picture.mode, "RGB")
        pixels = np.asarray(picture.convert(mode))
    if has_palette and pixels.shape[-1] == 3 and (pixels == pixels[..., :1]).all():
        pixels = pixels[..., 0]
    return np.asarray(pixels)


def _png_chunks(info: dict[Any, Any], dpi: tuple[float, float] | None) -> bytes:
    """The chunks that Pillow writes for these metadata. It cannot write 16-bit colour itself."""
    text = PngImagePlugin.PngInfo()
    for key, value in info.items():
        if isinstance(value, str):
            text.add_text(key, value)
    if "gamma" in info:
        text.add(b"gAMA", round(info["gamma"] * 100_000).to_bytes(4))
    kept = {key: info[key] for key in ("icc_profile", "exif") if key in info}
    buffer = io.BytesIO()
    Image.new("L", (1, 1)).save(buffer, "PNG", pnginfo=text, dpi=dpi, **kept)
    stub = buffer.getvalue()
    return stub[_PNG_HEADER_BYTES : stub.rindex(b"IDAT") - 4]


def _cut(path: Path, version: object, region: Region) -> Array:
    return _load(path, version)[0][region]
