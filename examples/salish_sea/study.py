"""Fit three drag laws to the tide gauges of the Salish Sea, on finer and finer grids. See docs/salish-sea.md.

python examples/salish_sea/study.py bathymetry_202108.nc [--cells 2000 1000 500] [--out FOLDER]
"""

import argparse
import itertools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from ruamel.yaml import YAML
from scipy import stats

import gyresweep

TIDES = ("M2", "K1")
# Amplitudes (m) and Greenwich lags (degrees), from NOAA CO-OPS; Victoria and Point Atkinson from TICON (CC BY 4.0).
GAUGES = pd.DataFrame(
    [
        ("Port Angeles", -123.44, 48.125, 0.514, 307.3, 0.667, 261.8),
        ("Victoria", -123.37, 48.42, 0.372, 317.4, 0.636, 269.5),
        ("Port Townsend", -122.76, 48.111, 0.681, 349.9, 0.767, 270.5),
        ("Friday Harbor", -123.013, 48.545, 0.557, 10.6, 0.760, 280.4),
        ("Cherry Point", -122.759, 48.863, 0.724, 22.4, 0.809, 283.1),
        ("Point Atkinson", -123.25, 49.34, 0.921, 30.8, 0.865, 286.2),
    ],
    columns=["name", "lon", "lat", *(f"{tide}_{part}" for tide in TIDES for part in ("amplitude", "phase"))],
)
_NARROWING = 0.25  # a finer grid searches that share of the first range on each side of the last estimate


class Fit(NamedTuple):
    """One law at its estimate. `errors` are the moduli of the complex differences, by tide and gauge."""

    path: str
    value: float
    errors: np.ndarray


def spec_for(metres: float, bathymetry: Path, gauges: Path, coarser: dict[str, Fit]) -> dict[str, Any]:
    spec = YAML(typ="safe").load(Path(__file__).with_name("spec.yaml"))
    model = spec["model"]
    model["grid"] |= {"nx": round(240e3 / metres), "ny": round(356e3 / metres)}
    model["layer"]["depth"]["file"] = str(bathymetry.absolute())
    model["output"]["stations"] = {"file": str(gauges.absolute())}
    for target in spec["targets"].values():
        target["stations"]["file"] = str(gauges.absolute())
    for law, fit in coarser.items():
        calibrate = spec["cases"][law]["calibrate"]
        low, high = calibrate["parameters"][fit.path]["log"]
        factor = (high / low) ** _NARROWING
        ends = [float(f"{end:.3g}") for end in (fit.value / factor, fit.value * factor)]
        calibrate |= {"parameters": {fit.path: {"log": ends}}, "members": 3, "rounds": 2 if metres >= 1000 else 1}
    return spec


def fits_in(store: Path, gauges: pd.DataFrame) -> dict[str, Fit]:
    """Each gauge is scored by itself, in the way that the calibration scores them all."""
    one, scores = store.with_name("one-gauge.csv").absolute(), []
    for n in range(len(gauges)):
        gauges.iloc[[n]].to_csv(one, index=False)
        scores.append(gyresweep.score(store, {tide: {"stations": {"file": str(one)}} for tide in TIDES}))
    fits = {}
    for found in gyresweep.calibration(store):
        ((path, parameter),) = found["parameters"].items()
        errors = [[score[f"error_{tide}"].sel(run=found["estimate_run"]).item() for score in scores] for tide in TIDES]
        fits[found["case"]] = Fit(path, parameter["estimate"], np.array(errors))
    return fits


def chance_of_such_a_difference(first: Fit, second: Fit) -> float:
    """If the two laws were as good, each gauge would be as likely to favour either. All such swaps are tried."""
    differences = (first.errors**2 - second.errors**2).sum(axis=0)
    return float(stats.permutation_test([differences], np.mean, permutation_type="samples").pvalue)


def report(metres: float, fits: dict[str, Fit]) -> str:
    lines = []
    for law, fit in fits.items():
        m2, k1 = np.sqrt((fit.errors**2).mean(axis=1))
        both = np.sqrt((fit.errors**2).mean())
        name = fit.path.removeprefix("drag.")
        lines.append(f"| {metres:g} | `{law}` | {name} = {fit.value:.3g} | {m2:.3f} | {k1:.3f} | {both:.4f} |")
    for (a, first), (b, second) in itertools.combinations(fits.items(), 2):
        lines.append(f"{metres:g} m, {a} against {b}: p = {chance_of_such_a_difference(first, second):.2f}")
    return "\n".join(lines)


def study(bathymetry: Path, cells: list[float], out: Path, gauges: pd.DataFrame = GAUGES) -> list[dict[str, Fit]]:
    """Results that exist in `out` are used again."""
    out.mkdir(parents=True, exist_ok=True)
    gauges.to_csv(table := out / "gauges.csv", index=False)
    found: list[dict[str, Fit]] = []
    for metres in cells:
        store = out / f"{metres:g}m.zarr"
        gyresweep.run(spec_for(metres, bathymetry, table, found[-1] if found else {}), out=store, progress=False)
        found.append(fits_in(store, gauges))
        print(report(metres, found[-1]), flush=True)
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("bathymetry", type=Path, help="bathymetry_202108.nc of github.com/SalishSeaCast/grid")
    parser.add_argument("--cells", type=float, nargs="+", default=[2000, 1000, 500], help="their sizes, in metres")
    parser.add_argument("--out", type=Path, default=Path("build/salish-sea"))
    options = parser.parse_args()
    print("| cell (m) | law | estimate | M2 (m) | K1 (m) | both |")
    study(options.bathymetry, options.cells, options.out)
