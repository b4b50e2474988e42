"""The stations of one run, and its harmonics."""

import xarray as xr

from gyresweep_service.errors import NotFoundError, SpecError, shorten, suggest
from gyresweep_service.queries.fields import RunFields
from gyresweep_service.queries.run_reader import RunReader, in_layer
from gyresweep_service.store.harmonics_and_stations import AMPLITUDE, PHASE, STATION_COORDINATES
from gyresweep_service.store.layers import check_layer


def station_positions(stored: RunReader) -> list[tuple[str, float, float]]:
    """Return the name, x and y of each station. The position is NaN until the run starts."""
    if not stored.at_stations:
        return []
    columns = stored.axis("station"), stored.read_variable("station_x"), stored.read_variable("station_y")
    return [*zip(*(column.values.tolist() for column in columns), strict=True)]


def read_stations(stored: RunReader, names: list[str], max_values: int, layer: int | None = None) -> xr.Dataset:
    """Return the series at the named stations, or at all. Times that the run has not reached are NaN."""
    if not stored.at_stations:
        raise NotFoundError("this run has no stations; name some in model.output.stations")
    check_layer(layer, stored.layers, "a station", has_layers=True)
    numbers = {name: number for number, name in enumerate(stored.axis("station").values.tolist())}
    for name in names:
        if name not in numbers:
            raise SpecError.at("station", f"there is no station {shorten(name)}; {suggest(name, [*numbers][:30])}")
    chosen = [numbers[name] for name in names or numbers]
    if (values := len(chosen) * stored.size("series_time") * (stored.layers if layer is None else 1)) > max_values:
        complaint = f"that is {values:,} samples, and this format takes up to {max_values:,}"
        raise SpecError.at("station", f"{complaint}; name fewer stations, or read the Zarr store")
    found = {name: stored.read_variable(name, chosen) for name in stored.at_stations}
    places = {name: found.pop(name) for name in STATION_COORDINATES if name in found}
    if stored.has_shore:
        is_dry = found["station_eta"].isnull() & found["station_u"].notnull()
        places["is_dry"] = xr.Variable(is_dry.dims, is_dry.values, {"long_name": "whether the station's cell is dry"})
    return in_layer(stored.dataset(found, station=stored.axis("station")[chosen], **places), layer)


def read_harmonic(fields: RunFields, name: str, stride: int, max_values: int) -> xr.Dataset:
    """Return the maps of a harmonic: first its amplitude, and then its phase."""
    if name not in (known := fields.stored.harmonics):
        advice = suggest(name, known) if known else "name it in model.output.harmonics"
        raise NotFoundError(f"this run has no harmonic {shorten(name)}; {advice}")
    amplitude, phase = (fields.read(name + ending, "last", stride, max_values // 2) for ending in (AMPLITUDE, PHASE))
    return amplitude.assign(phase.data_vars)
