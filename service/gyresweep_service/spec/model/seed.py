"""The `seed` key, of a basin and of a column."""

from gyresweep_service.spec.values.annotations import Read, parameter_schema
from gyresweep_service.spec.values.scope import MAX_SEED
from gyresweep_solver import Parameter

_SEED = Parameter("value", unit="1", meaning="seed of all that is random", example=0, minimum=0, maximum=MAX_SEED)
SEED = Read(
    lambda raw, scope: scope.seed(raw),
    lambda: parameter_schema(_SEED) | {"type": ["integer", "string"]},
    parameter=_SEED,
)
