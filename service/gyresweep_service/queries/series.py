"""The series of one run."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.store.sweep_store import Place, SweepStore


def read_series(store: SweepStore, place: Place) -> dict[str, NDArray[Any]]:
    """`series_time` and each series along it, NaN where the run has not got to."""
    series = {"series_time": store.read_column("series_time", place.group)}
    for name in store.names(place.group, ("run", "series_time")):
        array = store.array(place.group, name)
        chunks = [array.decode(store.blobs.get(key))[0] for key in array.keys_of_run(place.position)]
        series[name] = np.concatenate(chunks)[: array.shape[1]]
    return series
