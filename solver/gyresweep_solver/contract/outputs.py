"""The declarations of a scheme's memories and maps, and the names under which a run stores them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from gyresweep_solver.contract.parameters import check_name

GridPlace = Literal["centre", "u", "v"]
MemoryDeclaration = Sequence["Memory | str"] | Mapping[str, float]


@dataclass(frozen=True)
class Memory:
    """A prognostic field of the scheme's own, which the solver checkpoints, and stores as `memory_NAME`.

    A compiled kernel reads it as `work.NAME`, and sets `work.NAME_tendency` at every point of `points(grid)`. The
    solver adds that times dt, once a step. An array scheme finds it in `state.memory`. It starts at `initial`, and is
    zero on land. The checker also tries values up to `example`.
    """

    name: str
    _: KW_ONLY
    unit: str = ""
    meaning: str = ""
    initial: float = 0.0
    example: float = 1.0
    at: GridPlace = "centre"

    def __post_init__(self) -> None:
        check_name(self.name)
        if self.at not in ("centre", "u", "v"):
            raise ValueError(f"the memory {self.name!r} must be at 'centre', 'u' or 'v', not {self.at!r}")

    @property
    def tendency(self) -> str:
        """The name of the member of `work` that takes this memory's rate of change."""
        return f"{self.name}_tendency"


@dataclass(frozen=True)
class Map:
    """A diagnostic field of a scheme at cell centres, which is stored with each snapshot as `map_NAME`.

    A compiled kernel leaves it in `work.NAME`, and need do so only `if state.reporting`. An array scheme puts it in
    `state.maps`. The maps of one name in a list of schemes are added.
    """

    name: str
    _: KW_ONLY
    unit: str = ""
    meaning: str = ""

    def __post_init__(self) -> None:
        check_name(self.name)

    @property
    def stored_name(self) -> str:
        return f"map_{self.name}"


VISCOSITY_MAP = Map("viscosity", unit="m^2/s", meaning="harmonic viscosity")
BIHARMONIC_VISCOSITY_MAP = Map("biharmonic_viscosity", unit="m^4/s", meaning="biharmonic viscosity")


def read_memory(declared: MemoryDeclaration) -> tuple[Memory, ...]:
    """Return the memories in a list of memories or names, or in a mapping from names to initial values."""
    if isinstance(declared, str):
        raise ValueError(f"memory must be a list, such as [{declared!r}]")
    if isinstance(declared, Mapping):
        return tuple(Memory(name, initial=initial) for name, initial in declared.items())
    return tuple(each if isinstance(each, Memory) else Memory(each) for each in declared)


def stored_memories(of_schemes: Sequence[Sequence[Memory]]) -> list[dict[str, Memory]]:
    """Return the memories of each scheme of a list, by stored name. A repeated name gets _2, _3 and so on."""
    seen: Counter[str] = Counter()

    def stored_name(memory: Memory) -> str:
        seen[memory.name] += 1
        count = seen[memory.name]
        return f"memory_{memory.name}" if count == 1 else f"memory_{memory.name}_{count}"

    return [{stored_name(memory): memory for memory in memories} for memories in of_schemes]


def power_names(schemes: int) -> list[str]:
    """Return the name of each scheme's power series, if there are several. They count from 0, as a spec's paths do."""
    return [f"friction_{n}_power" for n in range(schemes)] if schemes > 1 else []
