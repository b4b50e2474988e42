"""A storm surge over a low coast.

The sea rises by 3 m and falls again within 12 hours, under an onshore gale. A smooth plain floods beyond the contour of
3 m, since the wind and the water's momentum carry it on. A rough one holds the flood back until the surge has passed.
So the flooded area depends on the drag, which a map of all land below the peak level leaves out. The laws are compared
at the Cd that each has in water 1 m deep. That coefficient matters far more than the choice of law.
"""

import xarray as xr
from matplotlib.figure import Figure

from studies import Row, by_case

SPEC = "storm-surge"
_PEAK, _KM2 = 3.0, 1e6


def _area_of_land(run: xr.Dataset, cells: xr.DataArray) -> float:
    """The area in km^2 of those of the cells that lie above sea level."""
    return float((cells & (run.depth < 0)).sum() * 4 * run.x[0] * run.y[0] / _KM2)


def _flooded_area(run: xr.Dataset) -> float:
    return _area_of_land(run, run.wet_share > 0)


def _area_below_the_peak(run: xr.Dataset) -> float:
    return _area_of_land(run, run.depth > -_PEAK)


def compare(runs: list[xr.Dataset]) -> list[Row]:
    rows = [Row("land below the peak of the surge (km²)", _area_below_the_peak(runs[0]))]
    for law, of_law in by_case(runs).items():
        for run in (of_law[0], of_law[-1]):
            rows.append(Row(f"flooded with {law} at Cd = {run.constants_cd.item():g} (km²)", _flooded_area(run)))
    return rows


def draw(runs: list[xr.Dataset], figure: Figure) -> None:
    panels = figure.subplot_mosaic([["smooth", "area"], ["rough", "area"]], width_ratios=[1.1, 1])
    cases, area = by_case(runs), panels["area"]
    for axes, run in ((panels["smooth"], cases["manning"][0]), (panels["rough"], cases["manning"][-1])):
        x, y = run.x / 1e3, run.y / 1e3
        colours = axes.pcolormesh(x, y, run.max_eta + run.depth, cmap="Blues", vmin=0, vmax=4)
        axes.contour(x, y, -run.depth, [0, _PEAK], colors="black", linewidths=0.7, linestyles=["solid", "dashed"])
        axes.set(ylabel="y (km)", aspect="equal", facecolor="tan")
        axes.set_title(
            f"Manning's n = {(run.constants_cd.item() / 9.81) ** 0.5:.2g}; contours at 0 and {_PEAK:g} m",
            fontsize="medium",
        )
    panels["rough"].set(xlabel="x (km)")
    figure.colorbar(colours, ax=[panels["smooth"], panels["rough"]], label="greatest depth of water (m)", extend="max")
    for law, of_law in cases.items():
        area.semilogx([run.constants_cd for run in of_law], [*map(_flooded_area, of_law)], "o-", label=law)
    area.axhline(_area_below_the_peak(runs[0]), color="black", linestyle="dashed", label="land below the peak")
    area.set(xlabel="Cd in water 1 m deep", ylabel="flooded land (km²)", ylim=(0, None))
    area.legend()
