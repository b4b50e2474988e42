"""The `interfaces` key, which divides the water into layers."""

import itertools
from typing import Annotated, Any, Self

from pydantic import TypeAdapter, model_validator

from gyresweep_service.errors import SpecError, shorten
from gyresweep_service.spec.problems import read_each
from gyresweep_service.spec.values.annotations import Section, ValueType, quantity, read_section
from gyresweep_service.spec.values.scope import Scope, listed_interfaces
from gyresweep_solver.basin.description import MAX_LAYERS

EXAMPLE = "[{depth: 1000, gravity: 0.02}]"


class InterfaceSection(Section):
    """The boundary between two layers."""

    depth: Annotated[float, quantity("m", "depth of the interface at rest", 1000)]
    gravity: Annotated[float, quantity("m/s^2", "reduced gravity across the interface", 0.02)]

    @model_validator(mode="after")
    def _check_signs(self) -> Self:
        if self.depth <= 0:
            raise SpecError.at("depth", f"is {self.depth:g} m; measure it down from the surface, so that it is above 0")
        if self.gravity <= 0:
            raise SpecError.at(
                "gravity",
                f"is {self.gravity:g} m/s^2, so the layers are not stable; give g (density below - density above) / "
                "density, which must be above 0",
            )
        return self


def _read_interfaces(raw: Any, scope: Scope) -> tuple[InterfaceSection, ...]:
    if (listed := listed_interfaces(raw)) is None:
        raise ValueError(f"must be a list from the top down, as in {EXAMPLE}, not {shorten(raw)}")
    if len(listed) >= MAX_LAYERS:
        complaint = f"makes {len(listed) + 1} layers, and the limit is {MAX_LAYERS}"
        raise ValueError(f"{complaint}; list at most {MAX_LAYERS - 1} interfaces")
    entries = {str(n): entry for n, entry in enumerate(listed)}
    interfaces = tuple(read_each(entries, lambda _, entry: read_section(InterfaceSection, entry, scope)).values())
    for n, (upper, lower) in enumerate(itertools.pairwise(interfaces), start=1):
        if lower.depth <= upper.depth:
            raise SpecError.at(
                f"{n}.depth",
                f"is {lower.depth:g} m, and must be more than the {upper.depth:g} m of interfaces.{n - 1}; list the "
                "interfaces from the top down, each with its depth below the surface and not a layer's thickness",
            )
    return interfaces


INTERFACES = ValueType(
    _read_interfaces,
    lambda: {"type": "array", "items": TypeAdapter(InterfaceSection).json_schema(), "maxItems": MAX_LAYERS - 1},
)
