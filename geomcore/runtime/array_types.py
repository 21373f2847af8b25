"""Aliases for the array types that annotations use.

Kernels are compiled from the names of these aliases. Those ending in `Rows` are two-dimensional,
and the other typed ones are flat. A kernel may write only to those ending in `Out`. `Array`,
`Selection`, `Amount` and `Vectors` cannot be the type of a kernel's parameter.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


Flags: TypeAlias = NDArray[np.bool_]
Bytes: TypeAlias = NDArray[np.uint8]
Ints: TypeAlias = NDArray[np.int32]
IntRows: TypeAlias = NDArray[np.int32]
Floats: TypeAlias = NDArray[np.float64]
FloatRows: TypeAlias = NDArray[np.float64]
SingleRows: TypeAlias = NDArray[np.float32]


FlagsOut: TypeAlias = Flags
BytesOut: TypeAlias = Bytes
IntsOut: TypeAlias = Ints
IntRowsOut: TypeAlias = IntRows
FloatsOut: TypeAlias = Floats
FloatRowsOut: TypeAlias = FloatRows
SingleRowsOut: TypeAlias = SingleRows


#: One flag for all elements, or one for each.
Selection: TypeAlias = bool | Flags
#: One number for all elements, or one for each.
Amount: TypeAlias = float | Floats
#: One vector for all elements, or one for each.
Vectors: TypeAlias = tuple[float, ...] | FloatRows
