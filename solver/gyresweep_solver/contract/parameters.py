"""The declarations of a plugin's parameters, which validation, the API's schema, the store and the docs all read."""

import keyword
import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Values = float | NDArray[np.floating[Any]]


@dataclass(frozen=True, kw_only=True)
class Setting:
    """The properties of the model that a `Parameter.convert` function may use, in SI."""

    dx: float
    dy: float
    f0: float
    beta: float


def check_name(name: str) -> None:
    """Raise ValueError unless `name` can be a member of a kernel's `params` or `work`."""
    if not name.isidentifier() or keyword.iskeyword(name) or name[0] == "_":
        raise ValueError(f"{name!r} cannot name a parameter: use a Python name such as 'wave_period'")
    if name in ("type", "rate_cap"):
        raise ValueError(f"{name!r} cannot name a parameter, because gyresweep uses that name itself")


@dataclass(frozen=True)
class Parameter:
    """A parameter of a plugin: one key under `friction:` or `drag:` in a spec.

    `unit` is the unit in which the kernel receives the value: SI, "1" for a pure number, or "degree".
    `example` is a typical value, which the checker and the docs use. Without a `default` the key must be
    given, unless it is `optional`: the kernel then receives NaN. `minimum` and `maximum` are bounds that the
    value may reach, and `above` and `below` are bounds that it may not. A `field` may vary over the basin.
    A `direction` is an angle counter-clockwise from east, which the checker mirrors together with the flow.
    A drag law's `velocity_height` takes the place of `flow.height`: a plan checks it against a basin's depth, and a
    column sets it to its lowest centre. If it is not set, a plan still checks a length that is named "height".

    A parameter that is `instead_of` another is an alternative to it, and a spec gives exactly one of them.
    With `convert(value, setting)` the kernel sees only the other one, computed by that function, which may
    raise ValueError. Without it the kernel sees both, and the one that was not given is NaN.
    """

    name: str
    _: KW_ONLY
    unit: str
    meaning: str
    example: float
    default: float | None = None
    optional: bool = False
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    below: float | None = None
    field: bool = False
    direction: bool = False
    instead_of: str | None = None
    convert: Callable[[Any, Setting], Any] | None = None
    velocity_height: bool | None = None

    def __post_init__(self) -> None:
        check_name(self.name)
        if self.direction and self.unit != "degree":
            raise ValueError(f"parameter {self.name!r} is a direction, so its unit must be 'degree'")
        if self.velocity_height and (self.unit != "m" or self.convert):
            raise ValueError(f"parameter {self.name!r} is a velocity_height, so it needs the unit 'm' and no convert=")
        if self.convert and not self.instead_of:
            raise ValueError(f"parameter {self.name!r} has convert= but no instead_of= to convert to")
        if not math.isfinite(self.example) or not self.allows(self.example):
            raise ValueError(f"the example of {self.name!r} must be {self.bounds}, not {self.example}")

    def allows(self, values: Values) -> bool:
        """Return whether every one of `values` is within the bounds."""
        low, high = (values.min(), values.max()) if isinstance(values, np.ndarray) else (values, values)
        return bool(
            (self.minimum is None or low >= self.minimum)
            and (self.above is None or low > self.above)
            and (self.maximum is None or high <= self.maximum)
            and (self.below is None or high < self.below)
        )

    @property
    def bounds(self) -> str:
        """The bounds in words, such as "at least 0 and below 90"."""
        limits = {"at least": self.minimum, "above": self.above, "at most": self.maximum, "below": self.below}
        words = [f"{word} {limit:g}" for word, limit in limits.items() if limit is not None]
        return " and ".join(words) or "any number"


@dataclass(frozen=True, eq=False)
class ArrayParameter:
    """A parameter of a friction scheme that is an array but not a field, such as the weights of a network.

    If `example` is an array, a spec gives an array, and a compiled kernel reads it flat: `params.NAME[k]`, with
    `len(params.NAME)`. If it is a mapping, a spec names a file and all its arrays arrive by name. A compiled kernel
    cannot read those, so a `Derived` with `array=True` packs them. Plain Python sees float64 arrays in their shapes.
    """

    name: str
    _: KW_ONLY
    meaning: str
    example: Any

    def __post_init__(self) -> None:
        check_name(self.name)

    @property
    def is_named(self) -> bool:
        """Whether the value is a mapping of named arrays, rather than one array."""
        return isinstance(self.example, Mapping)

    @property
    def example_in_spec(self) -> dict[str, Any]:
        """The example as a spec would give it."""
        arrays = self.as_arrays(self.example)
        return {
            "values": {name: array.tolist() for name, array in arrays.items()} if self.is_named else arrays.tolist()
        }

    def as_arrays(self, given: Any) -> Any:
        """Return `given` as read-only float64 arrays. Raises ParameterError for the wrong form, NaN or infinity."""
        if isinstance(given, Mapping) != self.is_named:
            raise ParameterError(self.name, "must be a file of named arrays" if self.is_named else "must be one array")
        named = given if self.is_named else {self.name: given}
        arrays = {name: np.array(values, dtype=np.float64) for name, values in named.items()}
        for name, array in arrays.items():
            if not np.isfinite(array).all():
                raise ParameterError(self.name, f"has NaN or infinity in {name[:60]}; give it only finite numbers")
            array.flags.writeable = False
        return arrays if self.is_named else arrays[self.name]


@dataclass(frozen=True)
class Derived:
    """A member of a kernel's `params` that is computed once before the run, and not at every point and step.

    `compute(params)` is plain Python and sees the parameters, a field as a NumPy array of its values at cell
    centres. If it uses a parameter that is a `field`, it must be a `field` too. For a friction scheme it may instead be
    an `array` of any size, which the kernel reads flat.
    """

    name: str
    compute: Callable[[Any], Any]
    _: KW_ONLY
    field: bool = False
    array: bool = False
    unit: ClassVar[str] = ""

    def __post_init__(self) -> None:
        check_name(self.name)

    def value(self, params: Any) -> Values:
        """Compute the member from `params`: a float, or an array if it is a `field` or an `array`."""
        value = np.asarray(self.compute(params), dtype=np.float64)
        if value.ndim and not self.field and not self.array:
            raise ValueError(f"Derived({self.name!r}) varies over the basin, so it needs field=True")
        return value if value.ndim or self.array else float(value)


class ParameterError(ValueError):
    """The values of a plugin's parameters are not valid. `name` is the key at fault."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(name, message)
        self.name = name
        self.message = message

    def __str__(self) -> str:
        return f"{self.name}: {self.message}"
