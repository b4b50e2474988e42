"""A spec means the same in each format, however it was saved or typed; a faulty one names its key and the remedy."""

import json

import pytest

from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.spec.design.document import read_document
from gyresweep_service.spec.design.expansion import Design
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_service.spec.reading import read_spec
from support.models import small_gyre

YAML = """\
name: gyre
model:
  constants: {tau0: 0.1}
  grid: {nx: 16, ny: 12, lx: 480 km, ly: 400 km, walls: free-slip}
  layer: {depth: 500, gravity: 5 cm/s^2}
  wind: {x: -tau0 * cos(pi * y / ly)}
  friction: {type: symmetric-stress, viscosity: 2000 m^2/s}
  drag: {type: linear, resistance: 1e-3}
  time: {duration: 2 years}
sweep:
  friction.viscosity: [100, 200 m^2/s]
"""
TOML = """\
name = "gyre"
[model]
constants = {tau0 = 0.1}
grid = {nx = 16, ny = 12, lx = 480e3, ly = "400 km", walls = 0}
layer = {depth = 500, gravity = 0.05}
wind = {x = "-tau0 * cos(pi * y / ly)"}
friction = {type = "symmetric-stress", viscosity = 2000}
drag = {type = "linear", resistance = "1 mm/s"}
time = {duration = "730.5 d"}
[sweep]
friction.viscosity = [100, 200]
"""


def models(source):
    design = Design(read_document(read_spec(source, Limits())), Limits())
    return [ModelReader(Limits()).read(run.raw_model) for run in design]


SAME = {
    "toml": TOML.encode(),
    "json": json.dumps(read_spec(YAML.encode(), Limits())).encode(),
    "byte-order mark": YAML.encode("utf-8-sig"),
    "utf-16": YAML.encode("utf-16"),
    "utf-16 with no mark": TOML.encode("utf-16-le"),
    "crlf": YAML.replace("\n", "\r\n").encode(),
    "letter case": YAML.replace("symmetric-stress", "Symmetric_Stress").replace("free-slip", "Free slip").encode(),
    "m2/s": YAML.replace("m^2/s", "m2/s").encode(),
    "m2 s-1": YAML.replace("m^2/s", "m2 s-1").encode(),
    "superscript": YAML.replace("m^2/s", "m\u00b2/s").encode(),
    "fortran": YAML.replace("1e-3", "1d-3").encode(),
    "unicode minus": YAML.replace("-tau0", "\u2212tau0").replace("1e-3", "1e\u22123").encode(),
    "no-break spaces": YAML.replace(" ", "\u00a0").encode(),
    "no space": YAML.replace("480 km", "480km").encode(),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_spec(name):
    expected = models(YAML.encode())
    assert [model.friction[0].given for model in expected] == [{"viscosity": 100}, {"viscosity": 200}]
    assert expected[0].time.duration == 730.5 * 86400
    assert models(SAME[name]) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gravity", "gravty", "layer.gravty: unknown key; did you mean 'gravity'"),
        ("symmetric-stress", "symetric-stress", "friction.type: .*did you mean 'symmetric-stress'"),
        ("480 km", "480 s", "grid.lx: 's' has the wrong dimension"),
        ("480 km", "2 dx", "grid.lx: .*a product needs \\*"),
        ("480 km", "16 * dx", "grid.lx: is defined by itself"),
        ("1e-3", "0,001", "drag.1: unknown key; .*decimal point"),
        ("1e-3", "-1", "drag.resistance: must be at least 0"),
        ("1e-3", ".nan", "must be a finite number"),
        ("nx: 16", "nx: 16.5", "grid.nx: must be a whole number"),
        ("nx: 16", "nx: 2000000", "too many cells.*GYRESWEEP_MAX_CELLS"),
        ("nx: 16", "nz: 16", "add kind: column"),
        ("-tau0", "-tau", "wind.x: unknown name 'tau'.*did you mean 'tau0'"),
        ("-tau0 * cos(pi * y / ly)", "max(0, y)", "a formula with commas needs quotes"),
        ("duration: 2 years", "dt: 60", "time.duration: is missing"),
        ("  time:", "  drag: none\n  time:", "line 9.*duplicate key"),
        ("  layer", "\tlayer", "indent with spaces"),
        ("[100, 200 m^2/s]", "{log: [0, 1], count: 3}", "sweep.friction.viscosity.log: .*neither may be 0"),
        ("[100, 200 m^2/s]", "{log: [1, 2], count: 1000000}", "too many runs"),
        ("  time:", "  tracers: {a: {}, a_max: {}}\n  time:", "tracers.a_max: would be stored under the name"),
        ("  time:", "  tracers: {a: {difusivity: 1}}\n  time:", "tracers.a.difusivity: .*did you mean 'diffusivity'"),
        ("depth: 500", "depth: {file: a.nc, positiv: up}", "layer.depth: .*did you mean 'positive'"),
        ("depth: 500", "depth: {file: a.nc, rows: up}", "layer.depth: rows must be south-first or north-first"),
        ("depth: 500", "depth: {file: a.nc, scale: [2]}", "layer.depth: scale must be a number"),
        ("depth: 500", "depth: {file: a.nc, scale: 2 s}", "layer.depth: scale: 's' has the wrong dimension"),
    ],
)
def test_a_fault_names_its_key_and_the_remedy(old, new, message):
    with pytest.raises(SpecError, match=message):
        models(YAML.replace(old, new).encode())


def test_runs_are_cases_then_sweep_with_the_last_axis_fastest():
    model = small_gyre(friction=[{"type": "laplacian", "viscosity": "dx"}, {"type": "biharmonic", "viscosity": 1}])
    sweep = {"friction.1.viscosity": {"log": [100, 10000], "count": 3}, "grid.walls.west": ["no-slip", 0.5]}
    found = models({"model": model, "sweep": sweep, "cases": {"as it is": {}, "fine": {"grid.nx": 32}}})
    assert [(m.friction[0].given["viscosity"], m.friction[1].given["viscosity"], m.grid.walls.west) for m in found] == [
        (dx, biharmonic, west) for dx in (30e3, 15e3) for biharmonic in (100, 1000, 10000) for west in (1, 0.5)
    ]


@pytest.mark.parametrize(
    ("changes", "path"),
    [
        ({}, "layer.gravty"),
        ({}, "wnd.x"),
        ({"wind": {"x": {"file": "a.nc"}}}, "wind.x.scal"),
        ({"friction": {"type": "laplacian", "viscosity": {"file": "a.nc"}}}, "friction.viscosity.scal"),
        ({"friction": {"type": "neural", "weights": {"file": "a.nc"}}}, "friction.weights.fil"),
        ({"output": {"stations": {"file": "a.csv"}}}, "output.stations.unit"),
    ],
)
def test_an_unknown_key_is_located_at_the_axis_that_sets_it(changes, path):
    [run] = Design(read_document({"model": small_gyre(**changes), "sweep": {path: [1]}}), Limits())
    with pytest.raises(SpecError) as caught:
        ModelReader(Limits()).read(run.raw_model)
    [problem] = map(run.locate, caught.value.errors)
    assert (problem.path, problem.code) == (f"sweep.{path}", "unknown-key")
