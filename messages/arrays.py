"""Names for the kinds of array that pass between modules."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Labels: TypeAlias = NDArray[np.str_]
Values: TypeAlias = NDArray[Any]
"""Integer counts or floats."""
Table: TypeAlias = NDArray[Any]
"""A structured array: one row for each beat or pulse, one field for each measure."""
