"""Stores with chosen contents, written with no model run."""

from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.store.locations import open_blobs
from gyresweep_service.store.sweep_store import SweepStore, run_locations
from gyresweep_service.sweeps import submission


def write_sweep(path, spec, maps=(), **results):
    """Every run is done. `maps` gives a variable's values, at every time and in every run."""
    plan, blobs = make_plan(spec, Limits()), open_blobs(str(path))
    submission.write_store(plan, blobs)
    store, places = SweepStore(blobs), run_locations(plan.shape_numbers)
    for place in places:
        for name, values in dict(maps).items():
            array = store.array(place.group, name)
            chunk = array.blank()
            chunk[:] = values
            blobs.put(dict.fromkeys(array.keys_of_run(place.position), array.encode(chunk)))
    store.update_runs((run, place, {"status": "done"} | results) for run, place in enumerate(places))
    return store
