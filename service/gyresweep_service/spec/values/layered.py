"""The keys that take a field for each layer or for each interface: a list of fields, or one field for all."""

import dataclasses
from typing import Any

from gyresweep_service.errors import counted
from gyresweep_service.spec.problems import read_each
from gyresweep_service.spec.values.annotations import ValueType
from gyresweep_service.spec.values.fields import FieldValue, FormulaField, LayeredField
from gyresweep_service.spec.values.file_fields import FileField, pair_components
from gyresweep_service.spec.values.scope import Scope


def for_each_layer(value: ValueType) -> ValueType:
    """Return the type of a key that takes `value`, or a list with one for each layer."""
    return _listable(value, "layer", fewer=0)


def for_each_interface(value: ValueType) -> ValueType:
    """Return the type of a key that takes `value`, or a list with one for each interface."""
    return _listable(value, "interface", fewer=1)


def _listable(value: ValueType, noun: str, fewer: int) -> ValueType:
    """Return the type of a key with a field for each `noun`, of which there are `fewer` than there are layers."""

    def read(raw: Any, scope: Scope) -> FieldValue:
        layers = scope.layers()
        count = layers - fewer
        if not isinstance(raw, list):
            field: FieldValue = value.read(raw, scope)
            if not count and field != 0:
                raise ValueError("is given, but the model has no interfaces; add them, or remove this key")
            return in_each_layer(field, count, layers)
        if len(raw) != count:
            raise ValueError(
                f"lists {counted(len(raw), 'field')}, but the model has {counted(count, noun)}; give one for each "
                f"{noun} from the top down, or one field for all. Write the values at points as {{values: [...]}}"
            )
        entries = {str(n): entry for n, entry in enumerate(raw)}
        fields = tuple(read_each(entries, lambda _, entry: value.read(entry, scope)).values())
        return LayeredField(fields) if layers > 1 else next(iter(fields), 0.0)

    return ValueType(
        read,
        lambda: value.schema() | {"type": [*value.schema()["type"], "array"], "items": value.schema()},
        parameter=value.parameter,
    )


def in_each_layer(field: FieldValue, count: int, layers: int) -> FieldValue:
    """Return one field as it serves `count` layers or interfaces of a model with this many `layers`.

    Each layer draws its own noise, and takes its own layer of a stored run.
    """
    if layers > 1 and isinstance(field, FormulaField) and field.seed is not None:
        return LayeredField((field,) * count)
    if layers > 1 and isinstance(field, FileField) and field.run is not None and field.layer is None:
        return LayeredField(tuple(dataclasses.replace(field, layer=n, model_layers=layers) for n in range(count)))
    return field


def field_of_layer(field: FieldValue, layer: int) -> FieldValue:
    return field.layers[layer] if isinstance(field, LayeredField) else field


def pair_velocities(u: FieldValue, v: FieldValue) -> dict[str, FieldValue]:
    """Return `u` and `v`, in which the two components of a layer are partners if both come from files."""
    counts = [len(field.layers) for field in (u, v) if isinstance(field, LayeredField)]
    if not counts:
        return {"u": u, "v": v, **pair_components(u=u, v=v)}
    pairs = [pair_velocities(field_of_layer(u, n), field_of_layer(v, n)) for n in range(counts[0])]
    paired = {key: tuple(pair[key] for pair in pairs) for key in "uv"}
    return {
        key: given if all(field is given for field in paired[key]) else LayeredField(paired[key])
        for key, given in (("u", u), ("v", v))
    }
