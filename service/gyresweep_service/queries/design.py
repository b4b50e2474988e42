"""The design of a sweep that has been accepted already."""

import dataclasses
import sys
from typing import Any

from gyresweep_service.limits import Limits
from gyresweep_service.spec.design import Design
from gyresweep_service.spec.document import read_document

# Results stay readable when the limits are lowered, or on a machine that has other ones.
NO_LIMITS = Limits(**{field.name: sys.maxsize for field in dataclasses.fields(Limits)})


def design_of(spec: dict[str, Any]) -> Design:
    return Design(read_document(spec), NO_LIMITS)
