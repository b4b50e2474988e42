"""The runs of a sweep that has been accepted already."""

from collections.abc import Mapping
from typing import Any

from gyresweep_service.limits import Limits
from gyresweep_service.planning.columns import column_name
from gyresweep_service.spec.design import Design
from gyresweep_service.spec.document import read_document

# Such a sweep must finish and stay readable when the limits are lowered, or on a machine that has other ones.
NO_LIMITS = Limits(**dict.fromkeys(Limits.__dataclass_fields__, 10**15))


def design_of(spec: dict[str, Any]) -> Design:
    return Design(read_document(spec), NO_LIMITS)


def raw_model_of(design: Design, run: int, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """`parameters` is the run's row of the table, which holds its sampled values."""
    return design.run(run, [parameters[column_name(path)] for path in design.sampled_paths]).raw_model
