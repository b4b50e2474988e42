"""A cache of the latest pictures. Its key is a hash of all that a picture shows, so no entry can become stale."""

import hashlib
import threading

import cachetools
import numpy as np
import xarray as xr

MOST_BYTES = 32 << 20
DRAWING_SLOTS = threading.Semaphore(4)  # limits the memory that unfinished pictures take


def _fingerprint(dataset: xr.Dataset) -> bytes:
    digest = hashlib.sha256(repr(dataset.attrs).encode())
    for name, variable in dataset.variables.items():
        digest.update(repr((name, variable.dims, variable.shape, variable.dtype, variable.attrs)).encode())
        digest.update(np.ascontiguousarray(variable.values).data)
    return digest.digest()


# With a condition, readers who want the same picture at once wait for one drawing.
@cachetools.cached(cachetools.LRUCache(MOST_BYTES, getsizeof=len), key=_fingerprint, condition=threading.Condition())
def cached_png(dataset: xr.Dataset) -> bytes:
    """Return the picture of a dataset, and draw it only if it is not in the cache."""
    from gyresweep.pictures import plots  # matplotlib takes a second to import

    with DRAWING_SLOTS:
        return plots.png_bytes(dataset)
