"""Check that the data files of a plugin are known, and are still as they were when it was loaded."""

import os
from collections.abc import Iterable, Iterator

from gyresweep_service.errors import Problem, SpecError
from gyresweep_solver.contract.plugins import Kind
from gyresweep_solver.loading.registry import PluginError, load
from gyresweep_solver.native.data_files import folder_of
from gyresweep_solver.native.fingerprint import Snapshot


def current_snapshot(kind: Kind, name: str) -> Snapshot:
    """Return the snapshot of a plugin. Raises PluginError if one of its data files has changed since it was loaded.

    The plugin might then compute with either the old data or the new, so its results would have no identity.
    """
    plugin = load(kind, name)
    if changed := plugin.snapshot.changed_files():
        undeclared = "" if plugin.data_files else " (if that is not its data, list the files that are in data_files)"
        raise PluginError(
            f"{changed[0].name} has changed since the plugin {name} was loaded{undeclared}; "
            "to load it again, restart the command, the Python session, or the server and its workers"
        )
    return plugin.snapshot


def undeclared_data(plugins: Iterable[tuple[Kind, str]]) -> Iterator[Problem]:
    """Warn of each plugin whose data may change unnoticed. Raises SpecError if a data file has changed already."""
    for kind, name in sorted(plugins):
        try:
            snapshot = current_snapshot(kind, name)
        except PluginError as error:
            raise SpecError.at(f"model.{kind}", str(error)) from None
        if snapshot.doubt:
            found = [os.path.relpath(path, folder_of(load(kind, name).kernel)) for path in snapshot.files]
            remedy = f"data_files={found}" if found else "data_files=[...] with their paths, or an empty list if none"
            message = (
                f"{name} {snapshot.doubt}, so a change in its data may go unnoticed. Its runs are never reused, but "
                "an output that is resumed keeps its old results unless you overwrite it. List all its files in its "
                f"decorator: {remedy}"
            )
            yield Problem(f"model.{kind}", message, "undeclared-plugin-data", subject=name)
