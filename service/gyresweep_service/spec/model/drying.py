"""What `layer.drying` can go with."""

from gyresweep_service.errors import Problem, SpecError
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.basin.stepping.schemes import TIME_SCHEMES


def _obstacles(model: BasinModel) -> list[Problem]:
    """Return a problem for each key of the model that does not allow a moving shore."""
    schemes = [name for name, scheme in TIME_SCHEMES.items() if scheme.shore_limit]
    rules = (
        ("interfaces", bool(model.interfaces), "several layers", "remove them"),
        ("nonlinear", not model.nonlinear, "the linear equations, whose depth is fixed,", "set it to true"),
        ("advection", model.advection != "sadourny", model.advection, "leave it out"),
        ("time.scheme", model.time.scheme not in schemes, model.time.scheme, f"use {' or '.join(schemes)}"),
        ("time.steady", model.time.steady, "a steady solve", "give a time.duration in which the flow settles"),
    )
    return [
        Problem(key, f"{what} cannot go with layer.drying; {remedy}, or keep the bed wet with layer.min_depth instead")
        for key, applies, what, remedy in rules
        if applies
    ]


def check_drying(model: BasinModel) -> None:
    """Refuse what cannot go with `layer.drying`."""
    if model.layer.drying and (problems := _obstacles(model)):
        raise SpecError(problems)


def offer_of_drying(model: BasinModel) -> str:
    """Return the words that offer `layer.drying` at the end of a message, or none if the model cannot take it."""
    if model.layer.drying or _obstacles(model):
        return ""
    if model.layer.min_depth or (isinstance(model.layer.depth, FileField) and model.layer.depth.min_depth):
        return "; to let the bed fall dry and flood, remove min_depth and set layer.drying: true"
    return "; to let the bed fall dry and flood, set layer.drying: true"
