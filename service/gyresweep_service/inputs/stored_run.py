"""The last state of a stored run, as the source of a field."""

import numpy as np

from gyresweep_service.inputs.source import Axis, Source, choose_variable, source_of_array
from gyresweep_service.store.sweep_store import SweepStore

_OVER_TIME = ("run", "time")


def last_state(store: SweepStore, run: int, variable: str | None, dimensions: int) -> Source:
    """Raises ValueError or StoreError."""
    statuses, groups = store.read_column("status"), store.read_column("group")
    if run >= len(statuses):
        raise ValueError(f"it has no run {run}; its runs are 0 to {len(statuses) - 1}")
    if statuses[run] != "done":
        raise ValueError(f"its run {run} is {statuses[run]}; start only from a run that is done")
    group = str(groups[run])
    nodes = store.nodes(group)
    fields = [name for name, node in nodes.items() if tuple(node["dimension_names"][:2]) == _OVER_TIME]
    array = store.array(group, choose_variable(variable, fields))
    if len(array.shape) != len(_OVER_TIME) + dimensions:
        raise ValueError(f"its run {run} is of another kind; a basin starts from a basin, and a column from a column")
    chunk, offset = divmod(array.shape[1] - 1, array.chunk[1])
    values = array.decode(store.blobs.get(array.key(int(np.sum(groups[:run] == group)), chunk)))[0, offset]
    axes = []
    for name in array.variable.dimensions[len(_OVER_TIME) :]:
        positions = store.read_column(name, group)
        axes.append(Axis(positions.size, name, positions if positions.size > 1 else None, nodes[name]["attributes"]))
    # Nothing flows on land, and saying so lets the state carry over to a grid whose coast is a little different.
    is_velocity = array.variable.name in ("u", "v")
    return source_of_array(np.nan_to_num(values) if is_velocity else values, axes, units=array.variable.unit)
