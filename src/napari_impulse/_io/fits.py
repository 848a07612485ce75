"""FITS, through astropy. One image is worked on; a file's other HDUs are copied byte for byte."""

import gzip
import math
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning

from napari_impulse._io.chunks import Region
from napari_impulse._io.errors import Refusal, damaged, reading
from napari_impulse._io.image_file import ImageFile, check_size, choose_series
from napari_impulse._io.metadata import UNKNOWN, Metadata
from napari_impulse._io.stream import Stream
from napari_impulse._io.units import ascii_symbol
from napari_impulse._method import round_into
from napari_impulse._types import Array

_RECORD = 2880  # headers and data are padded to a multiple of this many bytes
_COPY_BYTES = 2**22
_STORED = {8: "u1", 16: "i2", 32: "i4", 64: "i8", -32: "f4", -64: "f8"}


@dataclass(frozen=True)
class _Coding:
    """How stored numbers stand for values: BITPIX, BSCALE, BZERO and BLANK."""

    bitpix: int
    scale: float = 1
    zero: float = 0
    blank: int | None = None

    @classmethod
    def of_dtype(cls, dtype: np.dtype) -> "_Coding":
        plain = cls(8 * dtype.itemsize * (-1 if dtype.kind == "f" else 1))
        return plain if plain.stored == dtype else replace(plain, zero=plain._sign_offset)

    @property
    def stored(self) -> np.dtype:
        return np.dtype(_STORED[self.bitpix])

    @property
    def dtype(self) -> np.dtype:
        if self.scale == 1 and self.blank is None:
            if self.zero == 0:
                return self.stored
            if self.bitpix > 0 and self.zero == self._sign_offset:
                return np.dtype("i1" if self.bitpix == 8 else f"u{self.bitpix // 8}")
        return np.dtype(np.float64)  # in which every stored integer comes back exactly

    def decode(self, stored: Array) -> Array:
        values: Array = stored.astype(self.dtype)
        if self.dtype.kind != "f":
            return np.asarray(values + np.array(int(self.zero), self.dtype))  # it wraps around
        if self.scale != 1 or self.zero:
            values = values * self.scale + self.zero
        if self.blank is not None:
            values[stored == self.blank] = np.nan
        return values

    def encode(self, values: Array) -> Array:
        if self.dtype.kind != "f":
            values = values - np.array(int(self.zero), self.dtype)
        elif self.bitpix > 0:
            steps = np.where(np.isnan(values), self.blank or 0, (values - self.zero) / self.scale)
            values = round_into(steps, self.stored)
        return np.ascontiguousarray(values.astype(self.stored.newbyteorder(">")))

    @property
    def _sign_offset(self) -> int:
        """The BZERO that stands for the integer type of the other signedness."""
        return -128 if self.bitpix == 8 else 1 << self.bitpix - 1


@dataclass(frozen=True)
class _Extras:
    path: Path
    header: Any
    coding: _Coding
    #: The bytes of the HDUs before and after the image's.
    before: range
    after: range


def read(path: Path, series: int | None) -> ImageFile:
    if path.suffix.lower() == ".gz":
        with gzip.open(path) as packed:
            packed.seek(0, os.SEEK_END)  # raises if it is cut off, which astropy lets pass
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AstropyWarning)
        with _open(path) as hdus:
            images = [n for n, hdu in enumerate(hdus) if hdu.is_image and len(hdu.shape) > 1]
            if not images and not caught:
                raise Refusal("It holds no image of two or more dimensions.")
            file = _describe(path, hdus, images, series) if images else None
    complaints = [" ".join(str(warning.message).split()) for warning in caught]
    if file is None or any(re.search("truncated|Error validating header", c) for c in complaints):
        raise damaged(complaints[0].rstrip("."))
    return file


def check(ending: str, shape: tuple[int, ...], dtype: np.dtype, metadata: Metadata) -> None:
    if metadata.has_samples:
        raise Refusal("FITS knows no colour or alpha. Write .tif or .png instead.")
    if dtype == np.float16:
        raise Refusal("FITS cannot hold float16. Write .tif, .zarr or .npy instead.")


def write(path: Path, ending: str, stream: Stream, metadata: Metadata) -> None:
    own = metadata.native if isinstance(metadata.native, _Extras) else None
    coding = _Coding.of_dtype(stream.dtype)
    if own and own.coding.bitpix > 0:
        coding = own.coding
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstropyWarning)  # a card is kept even if it is irregular
        header = own.header.copy() if own else _new_header(stream.shape, metadata)
        text = _with_coding(header, coding).tostring()
    with path.open("wb") as file:
        if own:
            _copy(own.path, own.before, file)
        file.write(text.encode("ascii", "replace"))
        for _, block in stream.blocks:
            file.write(coding.encode(block).data)
        file.write(bytes(-file.tell() % _RECORD))
        if own:
            _copy(own.path, own.after, file)


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    # Given a name, astropy would leave the file open when it fails.
    with (
        path.open("rb") as file,
        fits.open(file, memmap=False, do_not_scale_image_data=True) as hdus,
    ):
        yield hdus


def _describe(path: Path, hdus: Any, images: list[int], series: int | None) -> ImageFile:
    number = images[choose_series(len(images), series or 0)]
    hdu, header = hdus[number], hdus[number].header.copy()
    metadata = _to_metadata(header, hdu.shape)
    check_size(hdu.shape, metadata)
    blank = header.get("BLANK") if header["BITPIX"] > 0 else None
    coding = _Coding(header["BITPIX"], header.get("BSCALE", 1), header.get("BZERO", 0), blank)
    own, last = hdu.fileinfo(), hdus[-1].fileinfo()
    after = range(own["datLoc"] + own["datSpan"], last["datLoc"] + last["datSpan"])
    if isinstance(hdu, fits.CompImageHDU) and "SIMPLE" in header:  # it was compressed from one
        header = fits.ImageHDU(np.empty((0,) * len(hdu.shape)), header).header
        header.update({f"NAXIS{n}": size for n, size in enumerate(hdu.shape[::-1], 1)})
    metadata = replace(metadata, native=_Extras(path, header, coding, range(own["hdrLoc"]), after))
    remark = ""
    if len(images) > 1 and series is None:
        remark = f"only the first of its {len(images)} images, {hdu.name}; --series picks another"
    pixels = partial(_read_section, path, number, coding)
    return ImageFile(
        path, hdu.shape, coding.dtype, metadata, pixels, remark=remark, has_more=bool(remark)
    )


def _read_section(path: Path, number: int, coding: _Coding, region: Region) -> Array:
    with _open(path) as hdus:
        return coding.decode(hdus[number].section[region])


def _to_metadata(header: Any, shape: tuple[int, ...]) -> Metadata:
    def along_axes(key: str) -> list[Any]:
        return [header.get(f"{key}{n}") for n in range(len(shape), 0, -1)]

    scale = [step if isinstance(step, int | float) else None for step in along_axes("CDELT")]
    metadata = Metadata.from_labels(shape, along_axes("CTYPE"), scale, along_axes("CUNIT"), False)
    names = tuple(str(name) for name in header["CHAN_*"].values())
    notes = header.tostring("\n", endcard=False, padding=False)
    return replace(metadata, channel_names=names, notes=notes, guessed=False)


def _new_header(shape: tuple[int, ...], metadata: Metadata) -> Any:
    sizes = [(f"NAXIS{n}", size) for n, size in enumerate(shape[::-1], 1)]
    header = fits.Header([("SIMPLE", True), ("BITPIX", 8), ("NAXIS", len(shape)), *sizes])
    # A header that came by way of another format, as ImageJ keeps it too.
    if found := re.search(r"^(SIMPLE  |XTENSION)=.*", metadata.notes, re.MULTILINE | re.DOTALL):
        header.extend(fits.Header.fromstring(_ascii(found[0]), "\n"), strip=True)
        header.remove("BLANK", ignore_missing=True)
    else:
        for line in metadata.notes.splitlines():
            header.add_comment(_ascii(line))
    for n, axis in enumerate(metadata.axes[::-1], 1):
        if f"CTYPE{n}" not in header and axis.letter != UNKNOWN and not found:
            header[f"CTYPE{n}"] = axis.letter
        # Other formats lose the sign of a step, and some of its digits.
        if axis.step and not math.isclose(
            abs(header.get(f"CDELT{n}", 0)), abs(axis.step), rel_tol=1e-6
        ):
            header[f"CDELT{n}"] = axis.step
            header[f"CUNIT{n}"] = _ascii(ascii_symbol(axis.unit))
    for n, name in enumerate(metadata.channel_names, 1):
        header[f"CHAN_{n}"] = _ascii(name)
    return header


def _with_coding(header: Any, coding: _Coding) -> Any:
    header["BITPIX"] = coding.bitpix
    if (header.get("BSCALE", 1), header.get("BZERO", 0)) != (coding.scale, coding.zero):
        header.update(BSCALE=coding.scale, BZERO=coding.zero)
    for stale in ("CHECKSUM", "DATASUM"):
        header.remove(stale, ignore_missing=True)
    return header


def _ascii(text: str) -> str:
    return re.sub(r"[^\n -~]", lambda found: found[0].encode("unicode_escape").decode(), text)


def _copy(path: Path, span: range, target: IO[bytes]) -> None:
    if not span:
        return
    with _open(path) as hdus:
        source = hdus[0].fileinfo()["file"]  # unpacked, if the file is gzipped
        source.seek(span.start)
        for start in span[::_COPY_BYTES]:
            with reading(path):
                piece = source.read(min(_COPY_BYTES, span.stop - start))
            target.write(piece)
