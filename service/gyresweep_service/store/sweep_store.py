"""The parts of a store that the coordinator alone writes: metadata, coordinates and the run table."""

import itertools
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.errors import StoreError
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.chunks import ChunkedArray
from gyresweep_service.store.variables import FORMAT_VERSION, STATUS, OutputVariable

_RUNS_PER_CHUNK = 2048
# CF attributes cannot nest, and `to_netcdf` refuses those that do, so these are stored as JSON text.
_NESTED_ATTRIBUTES = ("plugins", "later_software")


class RunLocation(NamedTuple):
    """Where a run's fields are: the group, and the index along that group's `run`."""

    group: str
    position: int


def run_locations(shape_numbers: Sequence[int]) -> list[RunLocation]:
    """Return where each run's fields are: in the root if all runs have one shape, or else in a group for each."""
    several = any(shape_numbers)
    filled: defaultdict[int, int] = defaultdict(int)
    places = []
    for number in shape_numbers:
        places.append(RunLocation(f"shape{number}" if several else "", filled[number]))
        filled[number] += 1
    return places


def table_array(group: str, variable: OutputVariable, runs: int) -> ChunkedArray:
    """Return the layout of one variable of the run table."""
    return ChunkedArray(group, variable, (runs,), (min(runs, _RUNS_PER_CHUNK),))


def as_json(document: Any) -> bytes:
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()


def encode_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Turn the attributes that nest into JSON text."""
    return {key: json.dumps(value) if key in _NESTED_ATTRIBUTES else value for key, value in attributes.items()}


def _decode_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {key: json.loads(value) if key in _NESTED_ATTRIBUTES else value for key, value in attributes.items()}


def group_node(attributes: Mapping[str, Any], members: Mapping[str, Any]) -> dict[str, Any]:
    """Return the contents of a group's zarr.json, with the consolidated metadata of its members."""
    consolidated = {"kind": "inline", "must_understand": False, "metadata": members}
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attributes,
        "consolidated_metadata": consolidated,
    }


def read_attributes(blobs: Blobs) -> dict[str, Any] | None:
    """Return the root's attributes, or None if this is not a gyresweep store."""
    try:
        attributes = json.loads(blobs.get("zarr.json") or "")["attributes"]
        return _decode_attributes(attributes) if "gyresweep_version" in attributes else None
    except (ValueError, KeyError, TypeError):
        return None


class SweepStore:
    """An existing store, opened to read its arrays and to update its run table."""

    def __init__(self, blobs: Blobs) -> None:
        self.blobs = blobs
        try:
            self._root = json.loads(blobs.get("zarr.json") or "")
            self._members = self._root["consolidated_metadata"]["metadata"]
        except (ValueError, KeyError, TypeError):
            raise StoreError(f"the store at {blobs.url} is missing or damaged") from None
        if self.attributes["format_version"] > FORMAT_VERSION:
            raise StoreError(f"the store at {blobs.url} was written by a later gyresweep; upgrade to use it")

    @property
    def attributes(self) -> dict[str, Any]:
        return _decode_attributes(self._root["attributes"])

    def set_attributes(self, changes: Mapping[str, Any]) -> None:
        self._root["attributes"] |= encode_attributes(changes)
        self.blobs.put({"zarr.json": as_json(self._root)})

    def array(self, group: str, name: str) -> ChunkedArray:
        """Return the layout of an array, as the store's own metadata describes it."""
        node = self._members[f"{group}/{name}".lstrip("/")]
        attributes = node["attributes"]
        dimensions = tuple(node["dimension_names"])
        variable = OutputVariable(
            name, dimensions, node["data_type"], attributes.get("units", ""), attributes["long_name"]
        )
        chunk = node["chunk_grid"]["configuration"]["chunk_shape"]
        return ChunkedArray(group, variable, tuple(node["shape"]), tuple(chunk))

    def nodes(self, group: str) -> dict[str, dict[str, Any]]:
        """Return the Zarr metadata of each array of `group`, by name."""
        members = ((*path.rpartition("/"), node) for path, node in self._members.items())
        return {name: node for parent, _, name, node in members if parent == group and node["node_type"] == "array"}

    def variables(self, group: str) -> list[OutputVariable]:
        """Return the variables that `group` holds for each run, without its coordinates."""
        results = [name for name, node in self.nodes(group).items() if "coordinates" in node["attributes"]]
        return [self.array(group, name).variable for name in results]

    def names(self, group: str, dimensions: tuple[str, ...]) -> list[str]:
        """Return the names of the arrays of `group` that have exactly these dimensions."""
        return [name for name, node in self.nodes(group).items() if tuple(node["dimension_names"]) == dimensions]

    def read_values(self, name: str, group: str = "") -> NDArray[Any]:
        """Read the whole of a one-dimensional array, such as a variable of the run table."""
        array = self.array(group, name)
        chunks = range(math.ceil(array.shape[0] / array.chunk[0]))
        return np.concatenate([array.decode(self.blobs.get(array.key(n))) for n in chunks])[: array.shape[0]]

    def read_coordinate(self, place: RunLocation, name: str) -> NDArray[Any]:
        """Read a run's auxiliary coordinate, which has the dimension `run` only if the runs differ in it."""
        array = self.array(place.group, name)
        number, row = divmod(place.position, array.chunk[0]) if len(array.shape) > 1 else (0, 0)
        return np.asarray(np.atleast_2d(array.decode(self.blobs.get(array.key(number))))[row])

    def last_frame(self, place: RunLocation, name: str) -> NDArray[Any] | None:
        """Read a run's map, at the last time if it has times. Return None if it is not written."""
        array = self.array(place.group, name)
        is_timed = "time" in array.variable.dimensions
        chunk, offset = divmod(array.shape[1] - 1, array.chunk[1]) if is_timed else (0, 0)
        if (data := self.blobs.get(array.key(place.position, chunk))) is None:
            return None
        values = array.decode(data)[0]
        return np.asarray(values[offset] if is_timed else values)

    def drop_results(self, names: Sequence[str], attributes: Mapping[str, Any]) -> None:
        """Take these variables out of the run table of every group, and set `attributes`."""
        dropped = [f"{group}/{name}".lstrip("/") for group in self._groups() for name in names]
        for path in dropped:
            del self._members[path]
        self._write_metadata(attributes)
        for path in dropped:
            self.blobs.remove_tree(path)

    def add_results(
        self,
        variables: Sequence[OutputVariable],
        rows: Iterable[tuple[int, RunLocation, Mapping[str, Any]]],
        attributes: Mapping[str, Any],
    ) -> None:
        """Add variables to the run table. They appear together with `attributes`, once they are filled."""
        for group, variable in itertools.product(self._groups(), variables):
            status = self.nodes(group)[STATUS.name]
            array = table_array(group, variable, status["shape"][0])
            self._members[array.path] = array.metadata({"coordinates": status["attributes"]["coordinates"]})
            self.blobs.remove_tree(array.path)
            self.blobs.put({f"{array.path}/zarr.json": as_json(self._members[array.path])})
        self.update_runs(rows)
        self._write_metadata({**attributes, "format_version": FORMAT_VERSION})

    def _groups(self) -> list[str]:
        return ["", *(path for path, node in self._members.items() if node["node_type"] == "group")]

    def _write_metadata(self, attributes: Mapping[str, Any]) -> None:
        """Write the consolidated metadata of each child group, and then of the root."""
        # zarr finds a group's members only if they stand together.
        self._members = dict(sorted(self._members.items(), key=lambda item: item[0].rpartition("/")[0]))
        self._root["consolidated_metadata"]["metadata"] = self._members
        for group in self._groups()[1:]:
            self.blobs.put(
                {f"{group}/zarr.json": as_json(group_node(self._members[group]["attributes"], self.nodes(group)))}
            )
        self.set_attributes(attributes)

    def update_runs(self, rows: Iterable[tuple[int, RunLocation, Mapping[str, Any]]]) -> None:
        """Set values of the run table, in the root and in each run's group. None stands for the fill value."""
        changes: defaultdict[tuple[str, str], dict[int, Any]] = defaultdict(dict)
        for run, place, values in rows:
            for name, value in values.items():
                changes["", name][run] = value
                changes[place.group, name][place.position] = value
        items: dict[str, bytes] = {}
        statuses: dict[str, bytes] = {}
        for (group, name), by_index in changes.items():
            if name in self._members:
                chunks = self._changed_chunks(self.array(group, name), by_index)
                (statuses if name == STATUS.name else items).update(chunks)
        # The status goes last, so that a run that reads as done has its metrics, whenever this is cut short.
        self.blobs.put(items)
        self.blobs.put(statuses)

    def _changed_chunks(self, array: ChunkedArray, by_index: dict[int, Any]) -> dict[str, bytes]:
        """Return, by key, the encoded chunks that these values would change."""
        by_chunk: defaultdict[int, dict[int, Any]] = defaultdict(dict)
        for index, value in by_index.items():
            by_chunk[index // array.chunk[0]][index % array.chunk[0]] = value
        blank, changed = array.blank()[0], {}
        for n, values in by_chunk.items():
            stored = self.blobs.get(array.key(n))
            chunk = array.decode(stored)
            chunk[list(values)] = [blank if value is None else value for value in values.values()]
            if (encoded := array.encode(chunk)) != stored:
                changed[array.key(n)] = encoded
        return changed
