"""An xarray engine that opens a store of several shapes as a DataTree.

A child in a DataTree must have all its parent's runs, and the group of a shape has only its own. So the table of runs
moves from the root to the child `runs`, beside the shapes. xarray imports this module in every program that opens a
file, so it imports nothing else.
"""

import json
import os
import re
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import ZarrBackendEntrypoint

_ROUTE = re.compile(r"https?://.*/v1/sweeps/\w+/zarr/?")


class TreeEngine(ZarrBackendEntrypoint):
    """The Zarr engine, with the table of runs moved to a child of the tree."""

    description = "Open the Zarr store of a gyresweep sweep, also as a DataTree if its runs differ in shape"
    url = ""

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        if not isinstance(filename_or_obj, str | os.PathLike):
            return False
        if _ROUTE.fullmatch(str(filename_or_obj)):
            return True
        try:
            root = json.loads(Path(filename_or_obj, "zarr.json").expanduser().read_bytes())
            return "gyresweep_version" in root["attributes"] and "shape0" in root["consolidated_metadata"]["metadata"]
        except (OSError, ValueError, KeyError, TypeError, RuntimeError):
            return False

    def open_datatree(self, filename_or_obj: Any, **options: Any) -> xr.DataTree:
        groups = self.open_groups_as_dict(filename_or_obj, **options)
        if "/shape0" in groups:
            groups = {"/runs": groups["/"], **groups, "/": xr.Dataset(attrs=groups["/"].attrs)}
        tree = xr.DataTree.from_dict(groups)
        for path, group in groups.items():
            tree[path].set_close(group.close)
        return tree
