"""Names for the kinds of argument and result that annotations share."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import sparray, spmatrix

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32]
DenseOrSparse: TypeAlias = "ArrayLike | sparray[Any, Any] | spmatrix[Any]"
