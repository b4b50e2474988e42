"""Give a stored run's basin any friction, read as if the run's spec had named it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gyresweep_service.building.builder import Builder
from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.queries.stored_basin import read_basin_model, without_files_and_plugins
from gyresweep_service.spec.reading import read_spec
from gyresweep_service.spec.values.fields import ListedField
from gyresweep_service.spec.values.file_fields import InputProvider
from gyresweep_solver.basin.description import Basin
from gyresweep_solver.contract.plugins import Plugin
from gyresweep_solver.loading.pickling import fresh_copy


def plain_friction(friction: Any, limits: Limits) -> Any:
    """Return `friction` as the plain data of a spec, except that schemes given as objects stay objects.

    Raises SpecError.
    """
    is_list = isinstance(friction, list | tuple)
    entries = [
        {"type": e} if callable(e) or isinstance(e, Plugin) else e for e in (friction if is_list else [friction])
    ]
    objects = {}
    for n, entry in enumerate(entries):
        kind = entry.get("type") if isinstance(entry, Mapping) else None
        if isinstance(kind, Plugin) and kind.kind == "friction":
            objects[n], entries[n] = {"type": fresh_copy(kind)}, {**entry, "type": None}
        elif callable(kind) or isinstance(kind, Plugin):
            path = f"friction.{n}.type" if is_list else "friction.type"
            raise SpecError.at(path, "is not a friction scheme; give the name of one, or a function decorated as one")
    plain = read_spec({"friction": entries if is_list else entries[0]}, limits)["friction"]
    entries = [entry | objects[n] if n in objects else entry for n, entry in enumerate(plain if is_list else [plain])]
    return entries if is_list else entries[0]


def basin_with(friction: Any, raw: Mapping[str, Any], stored: Basin, inputs: InputProvider | None) -> Basin:
    """Return the basin `stored` with this friction. `raw` is the run's unvalidated model. Raises SpecError.

    If `stored` is on a coarser grid than the run, formulas in `friction` see the coarser grid.
    """
    bare = without_files_and_plugins(raw)
    original, domain = read_basin_model(bare), stored.domain
    # The Coriolis parameter, the walls and the layers keep the values that their formulas had on the run's own grid.
    bare["grid"] |= {"nx": domain.nx, "ny": domain.ny, "lx": domain.lx, "ly": domain.ly}
    model = read_basin_model(bare | {"coriolis": dict(original.coriolis), "friction": friction})
    bed = ListedField(tuple(map(tuple, np.where(stored.wet, stored.depth, 0.0).tolist())))
    land = ListedField(tuple(map(tuple, np.where(stored.wet, 0.0, 1.0).tolist()))) if stored.drying else 0.0
    grid = model.grid.model_copy(update={"walls": original.grid.walls, "land": land})
    layer = original.layer.model_copy(update={"depth": bed})
    return Builder(inputs).basin(
        model.model_copy(update={"grid": grid, "layer": layer, "interfaces": original.interfaces})
    )
