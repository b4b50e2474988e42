"""How each field is drawn, on PNGs and on the web page alike."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Style:
    """How one field is coloured."""

    colormap: str  # from cmocean
    centred: bool = False  # on zero
    contours: bool = False
    cyclic: bool = False  # from 0 to 360 degrees


DEFAULT_STYLE = Style("matter")
STYLES = {
    "eta": Style("balance", centred=True, contours=True),
    "u": Style("delta", centred=True),
    "v": Style("delta", centred=True),
    "depth": Style("deep"),
    "streamfunction": Style("balance", centred=True, contours=True),
    "vorticity": Style("curl", centred=True),
    "potential_vorticity": Style("dense"),
    "speed": Style("speed"),
    "h": Style("deep"),
    "max_eta": Style("amp"),
    "wet_share": Style("dense"),
    "interface_height": Style("dense"),
    "kinetic_energy": Style("amp"),
    "mean_kinetic_energy_map": Style("amp"),
    "eta_std": Style("amp"),
    "eddy_kinetic_energy": Style("amp"),
    "mean_bed_stress": Style("turbid"),
}
STYLES |= {f"mean_{name}": STYLES[name] for name in ("eta", "u", "v", "h", "interface_height", "streamfunction")}
STYLES |= {f"mean_{force}_work": Style("balance", centred=True) for force in ("wind", "friction", "drag")}
STYLES_BY_ENDING = {"_amplitude": Style("amp"), "_phase": Style("phase", cyclic=True)}  # of harmonics
LAND_COLOUR = "#b8b2a7"
EMPTY_COLOUR = "#5f6368"  # where a layer is empty or a beach dry; no colour map has a grey
LINE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c6d31")


def style_of(name: str) -> Style:
    """Return the style of a variable. A tracer or memory has a name that a user chose, so its ending means nothing."""
    ending = "" if name.startswith(("tracer_", "memory_")) else name[name.rfind("_") :]
    return STYLES.get(name) or STYLES_BY_ENDING.get(ending, DEFAULT_STYLE)


def time_unit(longest: float) -> tuple[str, float]:
    """Return a unit in which `longest` seconds is a convenient number, and the unit's length in seconds."""
    units = (("years", 365.25 * 86400), ("days", 86400.0), ("hours", 3600.0))
    return next((unit for unit in units if longest >= 3 * unit[1]), ("s", 1.0))


def length_unit(longest: float) -> tuple[str, float]:
    """Return a unit that suits lengths up to `longest` metres, and the unit's length in metres."""
    return ("km", 1e3) if longest >= 5e3 else ("m", 1.0)


def length_text(metres: float) -> str:
    return f"{metres / 1000:.4g} km" if metres >= 1000 else f"{metres:.4g} m"


def field_unit(unit: str, largest: float) -> tuple[str, float]:
    """Return the unit in which a field is shown, and its size in SI. Large transports are in sverdrups."""
    return ("Sv", 1e6) if unit == "m^3/s" and largest >= 1e5 else (unit, 1.0)


def pretty_unit(unit: str) -> str:
    """Write a unit's powers as superscripts."""
    return unit.replace("^2", "²").replace("^3", "³").replace("^4", "⁴")
