"""`noise` in formulas, and the seed that it follows."""

import hashlib

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from gyresweep_service.building.builder import Builder
from gyresweep_service.building.noise import standard_normal
from gyresweep_service.errors import SpecError
from gyresweep_service.execution.provenance import identity
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.spec.design.document import read_document
from gyresweep_service.spec.design.expansion import Design
from gyresweep_service.spec.model.validation import ModelReader
from support.input_files import model_of


def read(grid=(), **sections):
    return ModelReader(Limits()).read(model_of(grid, **sections))


def test_noise_is_standard_normal_and_independent_between_points_fields_and_seeds():
    grid, initial = {"nx": 300, "ny": 300}, dict.fromkeys(("eta", "u", "v"), "noise")
    basin = Builder().basin(read(grid, initial=initial, tracers={"dye": {"initial": "noise"}}))
    other = Builder().basin(read(grid, initial=initial, seed=1))
    assert stats.kstest(basin.layer.eta.ravel(), "norm").pvalue > 0.01
    assert np.mean(basin.layer.eta**4) == pytest.approx(3, abs=0.1)
    fields = (
        basin.layer.eta,
        basin.layer.u,
        basin.layer.v,
        basin.tracers[0].initial,
        other.layer.eta,
        basin.layer.eta[1:],
        basin.layer.eta[:, 1:],
    )
    correlations = np.corrcoef([field[:299, :299].ravel() for field in fields])
    assert np.abs(correlations - np.eye(len(fields))).max() < 4 / 299
    # This grid's formulas are computed in blocks.
    assert_array_equal(basin.layer.eta, standard_normal(0, "initial.eta", (300, 300)))


def test_noise_keeps_its_bits():
    values = standard_normal(7, "initial.u", (100_000,))
    assert hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()[:16] == "cfdc6c1a9c6a6cd1"
    assert_array_equal(standard_normal(7, "initial.u", (5,)), values[:5])


def test_a_periodic_face_has_one_value():
    basin = Builder().basin(read({"periodic": ["x", "y"]}, initial={"u": "noise", "v": "noise"}))
    assert_array_equal(basin.layer.u[:, 0], basin.layer.u[:, -1])
    assert_array_equal(basin.layer.v[0], basin.layer.v[-1])


def test_each_run_of_a_sweep_has_its_own_seed_or_its_own_constant():
    cases = {"a": {}, "b": {"constants.noise": 3}, "c": {}}
    spec = {"model": model_of(initial={"eta": "noise"}), "cases": cases, "sweep": {"seed": [4, 5]}}
    reader, builder = ModelReader(Limits()), Builder()
    etas = [builder.basin(reader.read(run.raw_model)).layer.eta for run in Design(read_document(spec), Limits())]
    random = [standard_normal(seed, "initial.eta", (10, 12)) for seed in (4, 5)]
    for eta, expected in zip(etas, [*random, 3, 3, *random], strict=True):
        assert_array_equal(eta, expected)


def test_the_seed_counts_only_where_there_is_noise():
    for eta, distinct in (("x / lx", 1), ("noise", 2)):
        assert len({identity(read(initial={"eta": eta}, seed=seed), None) for seed in (0, 1)}) == distinct
        plan = make_plan(
            {"model": model_of(initial={"eta": eta}), "sweep": {"seed": {"linear": [0, 3], "count": 4}}}, Limits()
        )
        assert any("nothing in the model is random" in warning for warning in plan.warnings) == (distinct == 1)
        assert (plan.coordinates[-1].variable.dtype, plan.coordinates[-1].values) == ("int64", [0, 1, 2, 3])


def test_runs_of_one_identity_have_the_same_noise():
    drag = {"type": "linear", "resistance": "1e-3 * exp(noise)"}
    models = [read(drag=given) for given in (drag, [drag], ["none", drag])]
    assert len({identity(model, None) for model in models}) == 1
    assert len({Builder().basin(model).drag[0].values["resistance"].tobytes() for model in models}) == 1


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        *(({"seed": seed}, "seed: must be a whole number") for seed in (-1, 0.5, 2**53 + 1)),
        ({"seed": "noise"}, "cannot use noise"),
        ({"coriolis": {"f0": "1e-4 * noise"}}, "is one number for the whole model"),
        ({"initial": {"eta": "0.1 noise"}}, r"a product needs \*"),
    ],
)
def test_refusals(sections, message):
    with pytest.raises(SpecError, match=message):
        read(**sections)
