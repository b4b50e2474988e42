"""Rebuild the runs of a sweep from its stored spec. No limits apply, because the sweep was accepted earlier."""

import math
from collections.abc import Mapping
from typing import Any

from gyresweep_service.limits import NO_LIMITS
from gyresweep_service.spec.design.document import read_document
from gyresweep_service.spec.design.expansion import Design
from gyresweep_service.spec.design.paths import column_name


def design_of(spec: dict[str, Any]) -> Design:
    """Return the design of a spec that was accepted earlier."""
    return Design(read_document(spec), NO_LIMITS)


def raw_model_of(design: Design, run: int, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return the unvalidated model of one run.

    `parameters` is the run's row of the run table, which holds its sampled or calibrated values.
    """
    return design.run(run, [parameters.get(column_name(path), math.nan) for path in design.sampled_paths]).raw_model
