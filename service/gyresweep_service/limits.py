"""How large a request may be. Each limit can be changed through a variable such as GYRESWEEP_MAX_RUNS."""

import dataclasses
import os
from dataclasses import dataclass

from gyresweep_service.errors import UserError


@dataclass(frozen=True)
class Limits:
    """The limits on the size of a request, and on how long to wait."""

    spec_bytes: int = 1 << 20
    nesting: int = 32
    spec_values: int = 500_000  # counted with every YAML alias written out
    formula_characters: int = 2000
    runs: int = 100_000
    cells: int = 4096**2
    steady_cells: int = 512**2
    factorised_cells: int = 1 << 21  # wet cells of a semi-implicit run with land or a bed that is not flat
    steps: int = 10**10
    output_times: int = 1_000_000
    shapes: int = 256
    upload_bytes: int = 1 << 30
    record_bytes: int = 1 << 33  # of the files that vary in time, on the grids of one sweep
    check_seconds: int = 60  # of processor time, to check one plugin
    stall_seconds: int = 60  # with no step taken, before a run counts as hung
    outage_seconds: int = 600  # of waiting for a store with a temporary fault, before runs fail

    @classmethod
    def from_environment(cls) -> "Limits":
        """Read the limits from the GYRESWEEP_MAX_* variables. Raises UserError for a bad value."""
        values = {}
        for field in dataclasses.fields(cls):
            name = cls.variable(field.name)
            if text := os.environ.get(name, "").strip():
                if not text.isdecimal() or int(text) < 1:
                    raise UserError(f"{name} must be a whole number above zero, not {text!r}")
                values[field.name] = int(text)
        return cls(**values)

    @staticmethod
    def variable(limit: str) -> str:
        """Return the name of the environment variable that sets a limit."""
        return f"GYRESWEEP_MAX_{limit.upper()}"

    def describe(self, limit: str) -> str:
        """Return the phrase that states a limit and its variable in a message."""
        return f"the limit is {getattr(self, limit):,} ({self.variable(limit)})"


# A sweep that was accepted must finish and stay readable when the limits are lowered, or on another machine.
NO_LIMITS = Limits(**dict.fromkeys(Limits.__dataclass_fields__, 10**15))
