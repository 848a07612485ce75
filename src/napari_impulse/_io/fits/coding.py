"""How the numbers in a FITS file stand for values."""

from dataclasses import dataclass, replace

import numpy as np

from napari_impulse._core.method import round_into
from napari_impulse._core.types import Array

_STORED = {8: "u1", 16: "i2", 32: "i4", 64: "i8", -32: "f4", -64: "f8"}


@dataclass(frozen=True)
class Coding:
    """How stored numbers stand for values: BITPIX, BSCALE, BZERO and BLANK."""

    bitpix: int
    scale: float = 1
    zero: float = 0
    blank: int | None = None

    @classmethod
    def of_dtype(cls, dtype: np.dtype) -> "Coding":
        """The coding in which FITS stores this dtype."""
        plain = cls(8 * dtype.itemsize * (-1 if dtype.kind == "f" else 1))
        return plain if plain.stored == dtype else replace(plain, zero=plain._sign_offset)

    @property
    def stored(self) -> np.dtype:
        """The dtype of the numbers in the file."""
        return np.dtype(_STORED[self.bitpix])

    @property
    def dtype(self) -> np.dtype:
        """The dtype of the values that they stand for."""
        if self.scale == 1 and self.blank is None:
            if self.zero == 0:
                return self.stored
            if self.bitpix > 0 and self.zero == self._sign_offset:
                return np.dtype("i1" if self.bitpix == 8 else f"u{self.bitpix // 8}")
        return np.dtype(np.float64)  # in which every stored integer comes back exactly

    def decode(self, stored: Array) -> Array:
        """From stored numbers to values, with NaN for BLANK."""
        values: Array = stored.astype(self.dtype)
        if self.dtype.kind != "f":
            return np.asarray(values + np.array(int(self.zero), self.dtype))  # it wraps around
        if self.scale != 1 or self.zero:
            values = values * self.scale + self.zero
        if self.blank is not None:
            values[stored == self.blank] = np.nan
        return values

    def encode(self, values: Array) -> Array:
        """From values to the big-endian numbers that are stored."""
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
