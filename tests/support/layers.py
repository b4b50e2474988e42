"""A small model with layers, as a spec gives it."""

from support.models import small_gyre

ONE_INTERFACE = [{"depth": 200, "gravity": 0.02}]
TWO_INTERFACES = [*ONE_INTERFACE, {"depth": 400, "gravity": 0.01}]
SLOPE = {"depth": "100 + 500 * x / lx", "gravity": 0.5}  # the lower layers are empty in the west


def layered_gyre(**sections):
    """Two layers over a flat bed, with no warnings. Each argument replaces a section."""
    model = {
        "layer": {"depth": 500, "gravity": 0.5},
        "interfaces": ONE_INTERFACE,
        "coriolis": {"f0": 2e-5, "beta": 2e-11},
        "friction": {"type": "symmetric-stress", "viscosity": 2000},
    }
    return small_gyre(**model | sections)
