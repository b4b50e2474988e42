"""The types of arrays, and the places on the C grid, that all packages share."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Place = Literal["centre", "u", "v", "corner"]
