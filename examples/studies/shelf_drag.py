"""Drag on a shelf.

With no rotation the bed must take the whole wind stress, so the friction velocity is known, and the current is
whatever each law needs to deliver it. The reference is each law solved the other way round, from stress to current,
with no use of the plugins. Bedforms triple the drag of plain sand, waves raise it most in a weak current, and
stratification lowers it there. Ripples whose crests lie at 45° to the wind turn the current along them.
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.optimize import brentq

from studies import Row, by_case

SPEC = "shelf-drag"
_KAPPA, _HEIGHT, _SAND = 0.4, 5.0, 2.5 * 0.5e-3 / 30
_ORBIT, _FREQUENCY = 0.4, 2 * np.pi / 8


def _logarithmic(u_star: float, z0: float = _SAND) -> float:
    return u_star / _KAPPA * np.log(_HEIGHT / z0)


def _stratified(u_star: float) -> float:
    return _logarithmic(u_star) + 5 * 1e-8 * (_HEIGHT - _SAND) / u_star**2


def _grant_madsen(u_star: float) -> float:
    """Madsen (1994), for waves along the current with an excursion of over 100 roughness lengths."""
    gain = 1.0
    for _ in range(100):
        excursion = gain * _ORBIT / (30 * _SAND * _FREQUENCY)
        wave_stress = 0.5 * gain * np.exp(5.61 * excursion**-0.109 - 7.30) * _ORBIT**2
        gain = 1 + u_star**2 / wave_stress
    combined = np.sqrt(gain * wave_stress)
    layer = 2 * _KAPPA * combined / _FREQUENCY
    return u_star / _KAPPA * (np.log(_HEIGHT / layer) + u_star / combined * np.log(layer / _SAND))


def _soulsby(u_star: float) -> float:
    waves = 0.5 * 1.39 * (_ORBIT / _FREQUENCY / _SAND) ** -0.52 * _ORBIT**2
    alone = brentq(lambda own: own * (1 + 1.2 * (waves / (own + waves)) ** 3.2) - u_star**2, 0, 1, xtol=1e-18)
    return _logarithmic(np.sqrt(alone))


def _oblique(u_star: float) -> complex:
    crest = np.exp(0.25j * np.pi)
    stress = u_star**2 / crest
    speed_times_velocity = complex(stress.real / 1.5e-3, stress.imag / 3.5e-3) * crest
    return speed_times_velocity / np.sqrt(abs(speed_times_velocity))


_CURRENTS = {
    "sand": _logarithmic,
    "ripples": lambda u_star: _logarithmic(u_star, 6e-3),
    "stratified": _stratified,
    "grant-madsen": _grant_madsen,
    "soulsby": _soulsby,
    "oblique-ripples": _oblique,
}


def _currents(run: xr.Dataset) -> np.ndarray:
    """The model's current and the reference, as east + i north."""
    reference = _CURRENTS[run.case.item()](np.sqrt(run.wind_x.item() / 1025))
    return np.array([complex(run.u.mean(), run.v.mean()), reference])


def _coefficients(run: xr.Dataset) -> np.ndarray:
    return 1000 * run.wind_x.item() / 1025 / np.abs(_currents(run)) ** 2


def compare(runs: list[xr.Dataset]) -> list[Row]:
    ends = [(case, run) for case, members in by_case(runs).items() for run in (members[0], members[-1])]
    rows = [Row(f"{case}: 1000 Cd at {run.wind_x.item():g} Pa", *_coefficients(run)) for case, run in ends]
    turning = np.angle(_currents(by_case(runs)["oblique-ripples"][0]), deg=True)
    return [*rows, Row("oblique-ripples: current, in degrees left of the wind", *turning)]


def draw(runs: list[xr.Dataset], figure: Figure) -> None:
    currents, coefficients = figure.subplots(1, 2)
    for n, (case, members) in enumerate(by_case(runs).items()):
        stress, speeds = [run.wind_x for run in members], np.abs([_currents(run) for run in members])
        drag = np.array([_coefficients(run) for run in members])
        for column, style in enumerate((f"C{n}o", f"C{n}-")):
            currents.semilogx(stress, speeds[:, column], style, label=None if column else case)
            coefficients.plot(speeds[:, column], drag[:, column], style)
    currents.set(xlabel="wind stress (Pa)", ylabel="current (m/s)")
    coefficients.set(xlabel="current (m/s)", ylabel="1000 Cd", ylim=(0, None))
    figure.legend(loc="outside right upper", title="dots: model\nlines: reference")
