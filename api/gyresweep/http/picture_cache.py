"""A cache of the latest pictures. Its key is a hash of all that a picture shows, so no entry can become stale."""

import hashlib
import threading

import cachetools
import numpy as np
import xarray as xr

from gyresweep_service.child_process import ChildPool

MOST_BYTES = 32 << 20
# matplotlib holds Python's global lock while it draws, so in the server it would delay every other request.
_children = ChildPool({"OPENBLAS_NUM_THREADS": "1"}, idle_seconds=600)
_free_children = threading.Semaphore(2)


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
    return _draw_in_child(dataset)


def _draw_in_child(dataset: xr.Dataset) -> bytes:
    with _free_children, _children.child() as child:
        return child.call(_draw, dataset)


def _draw(dataset: xr.Dataset) -> bytes:
    from gyresweep.pictures import plots  # matplotlib takes a second to import

    return plots.png_bytes(dataset)
