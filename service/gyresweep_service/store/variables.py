"""Everything that a store holds, declared once with its dimensions, unit and meaning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from gyresweep_solver.basin.stepping.time_scheme import TimeScheme

FORMAT_VERSION = 3

Status = Literal["queued", "running", "done", "failed", "cancelled"]
STATUSES: tuple[Status, ...] = ("queued", "running", "done", "failed", "cancelled")


@dataclass(frozen=True)
class OutputVariable:
    """The declaration of one variable of the output. `extra` has further CF attributes."""

    name: str
    dimensions: tuple[str, ...]
    dtype: str  # as Zarr names it
    unit: str
    meaning: str
    extra: Mapping[str, Any] = field(default_factory=dict)

    @property
    def attributes(self) -> dict[str, Any]:
        return {"long_name": self.meaning, **({"units": self.unit} if self.unit else {}), **self.extra}


@dataclass(frozen=True)
class SweepCoordinate:
    """A one-dimensional variable with its values: a coordinate, or a variable of the run table."""

    variable: OutputVariable
    values: Sequence[Any]


def _per_run(name: str, unit: str, meaning: str, dtype: str = "float64") -> OutputVariable:
    return OutputVariable(name, ("run",), dtype, unit, meaning)


def _series(name: str, unit: str, meaning: str) -> OutputVariable:
    return OutputVariable(name, ("run", "series_time"), "float64", unit, meaning)


RUN = _per_run("run", "1", "number of the run", "int64")
GROUP = _per_run("group", "", "child group that holds the run's fields; empty for the root", "string")
RUN_DETAILS = (
    _per_run("error", "", "why the run failed", "string"),
    _per_run("reused", "", "whether the results were copied from an identical run", "bool"),
    _per_run("unsettled", "", "whether the run was still spinning up, so that its means would yet change", "bool"),
    _per_run("dt", "s", "time step at the end of the run"),
    _per_run("steps", "1", "time steps taken", "int64"),
    _per_run("wall_time", "s", "time spent stepping"),
)
STATUS = _per_run("status", "", "queued, running, done, failed or cancelled", "string")

BASIN_METRICS = (
    _per_run("max_transport", "m^3/s", "largest magnitude of the streamfunction at the end"),
    _per_run("boundary_current_width", "m", "distance from the western wall to the largest transport"),
    _per_run("mean_kinetic_energy", "J", "mean kinetic energy over the averaging window"),
    _per_run("mean_kinetic_energy_uncertainty", "J", "standard error of the mean kinetic energy"),
    _per_run("mean_wind_power", "W", "mean power of the wind and equilibrium_eta over the averaging window"),
    _per_run("mean_friction_power", "W", "mean power of lateral friction over the averaging window"),
    _per_run("mean_drag_power", "W", "mean power of bottom drag over the averaging window"),
    _per_run("mean_boundary_power", "W", "mean power that enters through open boundaries over the averaging window"),
    _per_run("energy_residual", "1", "unexplained share of the energy budget"),
    _per_run("grid_noise", "1", "share of the final kinetic energy in waves shorter than four cells"),
    _per_run("capped_share", "1", "share of cells and steps in which a scheme capped its viscosity"),
)
_WAVE_DAMPING_METRICS = (
    _per_run("wave_damping", "1", "share of the energy budget that the semi-implicit step took from fast waves"),
    _per_run("mean_wave_damping_power", "W", "mean power of that damping over the averaging window"),
)
INTERFACE_METRICS = (
    _per_run("mean_interface_drag_power", "W", "mean power of the drag between layers over the averaging window"),
    _per_run("mean_interface_flux_power", "W", "mean power of the interface fluxes over the averaging window"),
)
THIN_LAYER_POWER = _per_run(
    "mean_thin_layer_power", "W", "mean numerical source of energy at the edges of a vanishing layer"
)
MEAN_FLOW_METRICS = (
    _per_run("mean_transport", "m^3/s", "largest magnitude of the streamfunction of the mean flow"),
    _per_run("mean_transport_uncertainty", "m^3/s", "standard error of the mean transport"),
    _per_run("mean_eddy_kinetic_energy", "J", "kinetic energy of the departures from the mean flow"),
)
DRIFT_METRICS = (
    _per_run("drift", "1", "change of total energy over the averaging window, by a fitted line, over its mean"),
    _per_run("drift_uncertainty", "1", "standard error of the drift"),
)
COLUMN_METRICS = (
    _per_run("friction_velocity", "m/s", "square root of the bed stress over density, at the end"),
    _per_run("veering_angle", "degree", "direction of the bed stress, counter-clockwise from the current"),
)
STEADY_RESIDUAL = _per_run("steady_residual", "1", "tendency that is left in the steady state, over the forcing")

_BASIN_SERIES = (
    _series("kinetic_energy", "J", "kinetic energy"),
    _series("potential_energy", "J", "potential energy above the state of rest"),
    _series("wind_power", "W", "power of the wind and equilibrium_eta"),
    _series("friction_power", "W", "power of lateral friction; negative is a sink"),
    _series("drag_power", "W", "power of bottom drag; negative is a sink"),
    _series("boundary_power", "W", "power that enters through open boundaries"),
    _series("boundary_inflow", "m^3/s", "volume that enters through open boundaries"),
    _series("angular_momentum", "kg m^2/s", "angular momentum about the centre, less that of the state of rest"),
    _series("wind_torque", "N m", "torque of the wind and equilibrium_eta about the centre"),
    _series("friction_torque", "N m", "torque of lateral friction about the centre"),
    _series("drag_torque", "N m", "torque of bottom drag about the centre"),
    _series("pressure_torque", "N m", "torque of the pressure on walls, coasts and the bed about the centre"),
    _series("volume", "m^3", "volume of the layer"),
    _series("enstrophy", "m^2/s^2", "half the area integral of the squared relative vorticity"),
    _series("max_speed", "m/s", "largest speed at a cell centre"),
)


_COLUMN_SERIES = (
    _series("kinetic_energy", "J/m^2", "kinetic energy over each square metre of bed"),
    _series("max_speed", "m/s", "largest speed at a cell centre"),
    _series("bed_stress_x", "Pa", "eastward stress on the bed"),
    _series("bed_stress_y", "Pa", "northward stress on the bed"),
    _series("transport_x", "m^2/s", "eastward transport, less that of the geostrophic current"),
    _series("transport_y", "m^2/s", "northward transport, less that of the geostrophic current"),
)
_EASTWARD, _NORTHWARD = {"standard_name": "sea_water_x_velocity"}, {"standard_name": "sea_water_y_velocity"}


_THICKNESS = {"standard_name": "cell_thickness"}

LAYER = OutputVariable(
    "layer",
    ("layer",),
    "int64",
    "1",
    "number of the layer, from 0 at the top",
    {"axis": "Z", "positive": "down", "standard_name": "model_level_number"},
)
_OF_EACH_LAYER = (
    *("u", "v", "h", "mean_u", "mean_v", "mean_h", "station_u", "station_v"),
    *("layer_kinetic_energy", "mean_layer_kinetic_energy", "mean_layer_eddy_kinetic_energy"),
)
MEANS_OF_THE_SEA_LEVEL = ("mean_eta", "eta_std")  # while a cell is dry, the height of its bed enters these
_OF_THE_COLUMN = {  # the meanings that change with layers or a shore
    "eta": "height of the surface above its level at rest",
    "mean_eta": "time mean of the height of the surface above its level at rest",
    "station_eta": "height of the surface above its level at rest, at the station",
    "depth": "depth of the bed below the surface at rest",
    "volume": "volume of all the water",
}


def _tracer_variables(name: str, dimensions: tuple[str, ...], dtype: str, volume_unit: str) -> list[OutputVariable]:
    return [
        OutputVariable(f"tracer_{name}", ("run", "time", *dimensions), dtype, "1", f"concentration of {name}"),
        _series(f"tracer_{name}_total", volume_unit, f"concentration of {name}, integrated over the water"),
        _series(f"tracer_{name}_variance", "1", f"variance of {name}, weighted by volume"),
        _series(f"tracer_{name}_min", "1", f"least concentration of {name}"),
        _series(f"tracer_{name}_max", "1", f"greatest concentration of {name}"),
    ]


def column_variables(dtype: str, tracers: Sequence[str]) -> tuple[OutputVariable, ...]:
    """Declare the series and profiles of a water column."""
    return (
        *_COLUMN_SERIES,
        OutputVariable("u", ("run", "time", "z"), dtype, "m/s", "eastward velocity", _EASTWARD),
        OutputVariable("v", ("run", "time", "z"), dtype, "m/s", "northward velocity", _NORTHWARD),
        *(variable for name in tracers for variable in _tracer_variables(name, ("z",), dtype, "m")),
        *(_series(f"tracer_{name}_bed_flux", "m/s", f"upward flux of {name} at the bed") for name in tracers),
    )


def basin_variables(dtype: str, tracers: Sequence[str]) -> tuple[OutputVariable, ...]:
    """Declare the series and fields of a basin."""
    return (
        *_BASIN_SERIES,
        OutputVariable("eta", ("run", "time", "y", "x"), dtype, "m", "layer thickness less its depth at rest"),
        OutputVariable("u", ("run", "time", "y", "x_face"), dtype, "m/s", "eastward velocity", _EASTWARD),
        OutputVariable("v", ("run", "time", "y_face", "x"), dtype, "m/s", "northward velocity", _NORTHWARD),
        OutputVariable("depth", ("run", "y", "x"), dtype, "m", "thickness of the layer at rest"),
        *(variable for name in tracers for variable in _tracer_variables(name, ("y", "x"), dtype, "m^3")),
    )


def average_variables(dtype: str) -> tuple[OutputVariable, ...]:
    """Declare the maps and spectra that a basin keeps of its averaging window."""
    centres, spectra = ("run", "y", "x"), ("run", "wavenumber")
    return (
        OutputVariable("mean_eta", centres, dtype, "m", "time mean of the layer thickness less its depth at rest"),
        OutputVariable("mean_u", ("run", "y", "x_face"), dtype, "m/s", "time mean of the eastward velocity", _EASTWARD),
        OutputVariable(
            "mean_v", ("run", "y_face", "x"), dtype, "m/s", "time mean of the northward velocity", _NORTHWARD
        ),
        OutputVariable("eta_std", centres, dtype, "m", "standard deviation of eta in time"),
        OutputVariable(
            "eddy_kinetic_energy", centres, dtype, "J/m^2", "kinetic energy of the departures from the mean flow"
        ),
        OutputVariable("mean_bed_stress", centres, dtype, "Pa", "time mean of the magnitude of the bed stress"),
        OutputVariable("mean_wind_work", centres, dtype, "W/m^2", "mean rate of work of the wind and equilibrium_eta"),
        OutputVariable("mean_friction_work", centres, dtype, "W/m^2", "mean rate of work of lateral friction"),
        OutputVariable("mean_drag_work", centres, dtype, "W/m^2", "mean rate of work of bottom drag"),
        OutputVariable(
            "kinetic_energy_spectrum", spectra, "float64", "J m", "mean kinetic energy for each unit of wavenumber"
        ),
        OutputVariable(
            "friction_spectrum", spectra, "float64", "W m", "mean power of friction for each unit of wavenumber"
        ),
    )


def _thickness_variables(dtype: str, has_averages: bool) -> tuple[OutputVariable, ...]:
    h = OutputVariable("h", ("run", "time", "y", "x"), dtype, "m", "thickness of the layer", _THICKNESS)
    mean = OutputVariable("mean_h", ("run", "y", "x"), dtype, "m", "time mean of the thickness of the layer")
    return (h, mean) if has_averages else (h,)


def shore_variables(dtype: str, has_averages: bool) -> tuple[OutputVariable, ...]:
    """Declare what a basin gains with `layer.drying`."""
    averages = (
        OutputVariable("max_eta", ("run", "y", "x"), dtype, "m", "highest sea level in the averaging window"),
        OutputVariable("wet_share", ("run", "y", "x"), dtype, "1", "share of the averaging window spent under water"),
    )
    return (
        *_thickness_variables(dtype, has_averages),
        _series("wet_area", "m^2", "area of the cells that are not dry"),
        *(averages if has_averages else ()),
    )


def layer_variables(dtype: str, has_averages: bool) -> tuple[OutputVariable, ...]:
    """Declare what only a basin with several layers has. `with_layers` then gives the fields their layers."""
    averages = (
        OutputVariable(
            "mean_kinetic_energy_map",
            ("run", "y", "x"),
            dtype,
            "J/m^2",
            "time mean of the kinetic energy of all layers",
        ),
        _per_run("mean_layer_eddy_kinetic_energy", "J", "kinetic energy of the departures from the layer's mean flow"),
    )
    return (
        *_thickness_variables(dtype, has_averages),
        _series("layer_kinetic_energy", "J", "kinetic energy of the layer"),
        _series("interface_drag_power", "W", "power of the drag between layers; negative is a sink"),
        _series("interface_flux_power", "W", "power of the interface fluxes; negative is a sink"),
        _per_run("mean_layer_kinetic_energy", "J", "mean kinetic energy of the layer over the averaging window"),
        *(averages if has_averages else ()),
    )


def with_layers(variable: OutputVariable) -> OutputVariable:
    """Return a variable as a basin with several layers stores it. As CF advises, only y and x follow `layer`."""
    name, dimensions = variable.name, variable.dimensions
    if name in _OF_EACH_LAYER or (name.startswith(("tracer_", "memory_", "map_")) and "time" in dimensions):
        place = len(dimensions) - 2 * dimensions[-1].startswith("x")
        return replace(variable, dimensions=(*dimensions[:place], LAYER.name, *dimensions[place:]))
    return of_the_column(variable)


def of_the_column(variable: OutputVariable) -> OutputVariable:
    """Return a variable with the meaning that it has where a layer may vanish: of the surface, or of the bed."""
    return replace(variable, meaning=_OF_THE_COLUMN.get(variable.name, variable.meaning))


def axis(name: str, unit: str, meaning: str, **extra: str) -> OutputVariable:
    """Declare the coordinate of the dimension `name`."""
    return OutputVariable(name, (name,), "float64", unit, meaning, extra)


WAVENUMBER = axis("wavenumber", "rad/m", "total wavenumber")


def metrics_of_time_scheme(scheme: "TimeScheme") -> tuple[OutputVariable, ...]:
    """Return the metrics that a run has only with this time scheme."""
    return _WAVE_DAMPING_METRICS if scheme.damps_waves else ()
