"""Warnings about cells that are dry, or that count as land."""

from collections.abc import Iterator

import numpy as np

from gyresweep_service.building.builder import Builder
from gyresweep_service.errors import Problem, counted
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.model.drying import offer_of_drying
from gyresweep_solver.basin.description import Basin


def shore_warnings(model: BasinModel, basin: Basin, builder: Builder) -> Iterator[Problem]:
    """Warn of a formula that makes land, of low cells that start dry, and of a basin that never has water."""
    if builder.basin_sampler(model).dried_by_formula:
        message = f"is zero or less in some cells, which count as land{offer_of_drying(model)}"
        yield Problem("layer.depth", message, "dry-cells")
    if not basin.drying:
        return
    if count := int(np.count_nonzero(builder.unreached_cells(model))):
        sea = "an open boundary" if basin.open_boundaries else "the largest body of water"
        level = model.initial.level
        yield Problem(
            "initial.eta",
            f"{counted(count, 'cell')} below sea level will start dry, with no passage to {sea}. To fill all such "
            f'cells, give the level as a field: initial.eta: "{level:.12g} + 0 * x"',
            "low-cells-start-dry",
        )
    if not basin.open_boundaries and not np.any(basin.wet & (basin.depth + basin.layer.eta > 0)):
        yield Problem(
            "layer.depth",
            "lies above the initial surface everywhere, and no open boundary brings water; check its sign, or raise "
            "initial.eta",
            "no-water",
        )
