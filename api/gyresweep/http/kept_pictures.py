"""The latest pictures, kept under a hash of all that they show. So none can be stale, whatever becomes of its run."""

import hashlib
import threading

import cachetools
import numpy as np
import xarray as xr

MOST_BYTES = 32 << 20
DRAWING = threading.Semaphore(4)  # bounds the memory of pictures in the making


def _fingerprint(dataset: xr.Dataset) -> bytes:
    digest = hashlib.sha256(repr(dataset.attrs).encode())
    for name, variable in dataset.variables.items():
        digest.update(repr((name, variable.dims, variable.shape, variable.dtype, variable.attrs)).encode())
        digest.update(np.ascontiguousarray(variable.values).data)
    return digest.digest()


# With a condition, readers who want the same picture at once wait for one drawing.
@cachetools.cached(cachetools.LRUCache(MOST_BYTES, getsizeof=len), key=_fingerprint, condition=threading.Condition())
def picture_of(dataset: xr.Dataset) -> bytes:
    from gyresweep.pictures import plots  # matplotlib takes a second to import

    with DRAWING:
        return plots.png_bytes(dataset)
