"""The checker's report, and the names and titles of its verdicts."""

from dataclasses import dataclass, field
from typing import Any

from gyresweep_solver.contract.plugins import Kind

# Physical properties. A published scheme may lack any of them.
PHYSICS = {
    "dissipates_energy": "never adds energy",
    "conserves_angular_momentum": "exerts no net torque",
    "conserves_momentum": "conserves momentum",
    "spares_solid_body_rotation": "spares solid-body rotation",
    "slips_on_slanted_coasts": "slips along a slanted free-slip coast",
}
# Checks of the implementation. To fail one of them is a bug.
BUG_CHECKS = {
    "max_rate_holds": "keeps to its max_rate",
    "reach_holds": "keeps to its reach",
    "symmetric": "is the same mirrored and transposed",
    "blind_to_land": "ignores values on land",
    "finite_at_rest": "is finite at rest",
    "leaves_inputs_untouched": "leaves its inputs untouched",
    "adds_to_force": "adds to the force",
    "stays_in_bounds": "stays in bounds",
    "reproducible": "is reproducible",
}
_TITLES_FOR_A_FLUX = {
    "dissipates_energy": "never raises the potential energy",
    "finite_at_rest": "is finite at rest and beside an empty layer",
    "adds_to_force": "adds to the flux",
}
# Other properties, none of which is a fault.
PROPERTIES = {
    "returns_energy": "can return energy",
    "depends_on_f": "depends on f",
    "has_memory": "has memory",
    "random": "is random",
}
CheckResult = tuple[bool | None, str]  # the `passed` and `detail` of a verdict


def titles_for(kind: Kind) -> dict[str, str]:
    """Return the title of each verdict on this kind of plugin, in the order of the report."""
    return PHYSICS | BUG_CHECKS | (_TITLES_FOR_A_FLUX if kind == "interface_flux" else {})


@dataclass(frozen=True)
class Verdict:
    """The result of one check."""

    name: str
    title: str
    passed: bool | None  # None where it does not apply, or cannot be judged
    detail: str


@dataclass(frozen=True)
class Damping:
    """The decay of a shear wave of 0.1 m/s on a level layer, or of a wave of 10 m on an interface."""

    wavelength: float  # m
    cells: int
    rate: float  # 1/s


@dataclass(frozen=True, repr=False)
class Report:
    """The verdicts on one plugin with one choice of settings. Those that do not apply to its kind are None.

    `sound` says that no check found a bug; it says nothing of the physical properties. `order` is the power
    of the wavenumber in the damping of long waves. `counterexample` is a spec that starts with positive power.
    `notes` put its properties in words, and say what was found where there is no verdict.
    """

    kind: Kind
    name: str
    settings: dict[str, float]
    linear: bool
    sound: bool
    dissipates_energy: bool
    conserves_angular_momentum: bool | None
    conserves_momentum: bool | None
    spares_solid_body_rotation: bool | None
    max_rate_holds: bool | None
    reach_holds: bool | None
    symmetric: bool | None
    blind_to_land: bool | None
    finite_at_rest: bool
    leaves_inputs_untouched: bool
    adds_to_force: bool | None
    stays_in_bounds: bool | None
    order: float | None
    damping: list[Damping]
    verdicts: list[Verdict]
    counterexample: dict[str, Any] | None
    slips_on_slanted_coasts: bool | None = None
    reproducible: bool = True
    returns_energy: bool = False
    depends_on_f: bool = False
    has_memory: bool = False
    random: bool = False
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value:g}" for name, value in self.settings.items())
        lines = [f"{self.kind} {self.name} ({settings})"]
        for verdict in self.verdicts:
            if verdict.passed is not None:
                lines.append(f"  {'yes' if verdict.passed else 'NO ':4} {verdict.title}: {verdict.detail}")
        lines += [f"  note {note}" for note in self.notes]
        order = "none" if self.order is None else f"{self.order:g}"
        wave = "a wave of 10 m on the interface" if self.kind == "interface_flux" else "a shear wave of 0.1 m/s"
        lines.append(f"  damping of {wave} (order {order}):")
        for point in self.damping:
            if point.cells in (2, 4, 10, 30, 120):
                lines.append(f"    {point.wavelength / 1000:6g} km ({point.cells:3} cells)  {point.rate:10.3e} 1/s")
        return "\n".join(lines)
