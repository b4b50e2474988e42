"""The drag of a stratified boundary layer, by Monin-Obukhov similarity."""

import math
from typing import Any

import numpy as np

from gyresweep_plugins.drag.wall_layer import TOTAL_Z0, WALL_LAYER, height, limited, validate_wall_layer
from gyresweep_solver import Flow, Parameter, ParameterError, drag_law, inline

LENGTH = Parameter("obukhov_length", unit="m", meaning="L: positive if stable, negative if unstable", example=500)
FLUX = Parameter(
    "buoyancy_flux",
    unit="m^2/s^3",
    meaning="B0 at the bed: negative if stabilising",
    example=-1e-8,
    instead_of="obukhov_length",
)
_SLOWEST = 1e-12  # m/s; under convection Cd grows without bound towards rest, though the stress still vanishes
_MAX_PASSES = 20


def validate(params: Any) -> None:
    validate_wall_layer(params)
    if params.obukhov_length == 0:
        raise ParameterError("obukhov_length", "cannot be 0; a neutral layer has buoyancy_flux: 0")


@inline
def _unstable_profile(z: float, z0: float, inverse_length: float) -> tuple[float, float]:
    """Return the profile ln(z/z0) - psi(z/L) + psi(z0/L), and its derivative with respect to ln |L|."""
    x, x0 = math.sqrt(math.sqrt(1 - 16 * z * inverse_length)), math.sqrt(math.sqrt(1 - 16 * z0 * inverse_length))
    ratio = z * (1 + x0) ** 2 * (1 + x0 * x0) / (z0 * (1 + x) ** 2 * (1 + x * x))
    return math.log(ratio) + 2 * math.atan((x - x0) / (1 + x * x0)), 1 / x0 - 1 / x


@inline
def _profile_under_convection(speed: float, z: float, z0: float, kappa: float, flux: float) -> float:
    """Return kappa U / u* by Newton's method on ln U against ln u*, whose slope lies between 1 and 7/4."""
    speed, profile = max(speed, _SLOWEST), math.log(z / z0)
    u_star = kappa * speed / profile
    for _ in range(_MAX_PASSES):
        profile, slope = _unstable_profile(z, z0, -kappa * flux / u_star**3)
        misfit = math.log(u_star * profile / (kappa * speed))
        u_star *= math.exp(-misfit / (1 + 3 * slope / profile))
        if abs(misfit) < 1e-7:
            break
    return kappa * speed / u_star


@inline
def _profile_under_stabilising_flux(speed: float, z: float, z0: float, kappa: float, flux: float) -> float:
    """Return kappa U / u* from the largest root of kappa U = a u* + b / u*^2, which has none below a least speed."""
    a, b = math.log(z / z0), -5 * kappa * flux * (z - z0)
    least_cubed = (1.5 * a / kappa) ** 3 * 2 * b / a
    if speed**3 <= least_cubed:
        return 1.5 * a
    return 3 * a / (1 + 2 * math.cos(math.acos(1 - 2 * least_cubed / speed**3) / 3))


@drag_law(parameters=[*WALL_LAYER, LENGTH, FLUX], derived=[TOTAL_Z0], validate=validate)
def monin_obukhov(flow: Flow, params: Any) -> Any:
    """The stratified law of the wall: Cd = (kappa / (ln(z / z0) - psi(z / L) + psi(z0 / L)))^2.

    Monin and Obukhov (1954), with the Businger-Dyer psi: -5 z / L if stable, and Paulson's (1970) integral if
    unstable. These were fitted for |z / L| up to about 1, so give `height` in a thick layer. With a buoyancy flux,
    L = -u*^3 / (kappa B0) follows the flow. A stabilising flux has no solution below a least speed, and Cd is
    held at 4/9 of its neutral value there. A destabilising one needs iteration, which is slow.
    In water so shallow that z < e z0, z is held at e z0, as in `log-law`.
    """
    # In float64 at any precision, because the cube of a small speed underflows in float32.
    speed, z, z0 = np.float64(flow.speed), np.float64(height(flow, params)), np.float64(params.total_z0)
    kappa, flux, length = np.float64(params.kappa), np.float64(params.buoyancy_flux), np.float64(params.obukhov_length)
    if flux > 0:
        profile = _profile_under_convection(speed, z, z0, kappa, flux)
    elif flux <= 0:
        profile = _profile_under_stabilising_flux(speed, z, z0, kappa, flux)
    elif length > 0:
        profile = math.log(z / z0) + 5 * (z - z0) / length
    else:
        profile = _unstable_profile(z, z0, 1 / length)[0]
    return limited((kappa / profile) ** 2, params) * speed
