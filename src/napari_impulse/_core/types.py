"""Type aliases shared by the whole package."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]
#: A numpy or dask array. Not a union, since that would import dask.
AnyArray: TypeAlias = Any
#: (pepper, salt)
ValueRange: TypeAlias = tuple[float, float]
#: Is told the share of the work that is done, and may raise to cancel the rest.
Progress: TypeAlias = Callable[[float], object]
