"""The mean volume transports of the last step, which the time scheme keeps for the tracers."""

from typing import Any

from gyresweep_solver.basin.dynamics.inviscid import LayerFields
from gyresweep_solver.basin.grid.mesh import Mesh
from gyresweep_solver.contract.bundles import Grid
from gyresweep_solver.native.bundles import Bundle
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, like, strides
from gyresweep_solver.native.lanes import in_all_lanes, masked


class Transports(Bundle):
    """The mean transports of a step on one band."""

    wanted: int
    hu: Field
    hv: Field


class StepTransports:
    """The mean transports of a run's last step.

    `whole` holds the padded fields. They exist only if there are tracers, or if the time scheme `always` needs them.
    """

    def __init__(self, mesh: Mesh, always: bool) -> None:
        wanted = bool(mesh.basin.tracers)
        self.whole = {name: mesh.layout.allocate() for name in ("hu", "hv") if wanted or always}
        views = {name: mesh.views(self.whole[name]) if self.whole else None for name in ("hu", "hv")}
        self.members: dict[str, Any] = {"wanted": wanted, **views}


@inline
def keep_transports(kept: Transports, layer: LayerFields, grid: Grid, share: float, afresh: bool) -> None:
    """Add `share` of the present transports to those of the step, which start from zero if `afresh`."""
    if kept.wanted:
        keep = in_all_lanes(like(grid.dx, not afresh))
        for p in strides(grid, 0, 0):
            kept.hu[p] = masked(keep, kept.hu[p]) + share * layer.hu[p]
            kept.hv[p] = masked(keep, kept.hv[p]) + share * layer.hv[p]
