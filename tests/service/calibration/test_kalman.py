"""The ensemble update, on models whose answers are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gyresweep_service.calibration.kalman import LinearFit, PastMembers, next_round
from gyresweep_service.spec.design.calibration import latin_hypercube

X = np.linspace(0, 1, 50)


def curve(fractions):
    return np.exp(-X * (1 + 4 * fractions[0])) * np.cos(X * (2 + 3 * fractions[1]))


def invert(residuals_of, parameters=2, seed=0, blows_up=lambda _: False, count=8, rounds=6):
    """The estimate, and which parameters are constrained."""
    rng, history = np.random.default_rng(seed), []
    members = latin_hypercube(count, parameters, rng)
    for _ in range(rounds):
        assert np.all((members >= 0) & (members <= 1))
        survived = np.array([not blows_up(member) for member in members])
        residuals = np.array([residuals_of(member) for member in members[survived]])
        if survived.any():
            history.append((members[survived], residuals))
        past = PastMembers(
            np.array([fractions for each, _ in history for fractions in each]),
            np.array([np.linalg.norm(row) for _, each in history for row in each]),
        )
        estimate, members = next_round(members, residuals, survived, past, rng)
    return estimate, LinearFit.of(*map(np.concatenate, zip(*history, strict=True))).constrained()


@settings(max_examples=30)
@given(st.floats(0.05, 0.95), st.floats(0.05, 0.95), st.integers(0, 1000))
def test_it_finds_the_truth_anywhere_in_the_ranges(a, b, seed):
    estimate, constrained = invert(lambda fractions: 3 * (curve(fractions) - curve([a, b])), seed=seed)
    assert estimate == pytest.approx([a, b], abs=0.01)
    assert constrained == [True, True]


def test_what_no_parameter_can_mend_does_not_hold_it_back_from_least_squares():
    matrix, wanted = np.stack([X, 1 - X**2], axis=1), 0.7 * X + 0.2 * (1 - X**2) + 5 * np.sin(40 * X) * X * (1 - X)
    best = np.linalg.lstsq(matrix, wanted)[0]
    assert invert(lambda fractions: matrix @ fractions - wanted)[0] == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize(("parameters", "count", "rounds"), [(1, 4, 4), (2, 8, 6)])
def test_it_does_not_swing_about_a_minimum_that_is_far_from_the_targets(parameters, count, rounds):
    """As the energy of a closure that never reaches the reference's, and falls again once it is too strong."""

    def residuals_of(fractions):
        off = fractions - [0.6, 0.35][:parameters]
        return np.array([4 + 6 * off @ off, *off])

    estimates = [invert(residuals_of, parameters, seed, count=count, rounds=rounds)[0] for seed in range(8)]
    excess = [np.linalg.norm(residuals_of(estimate)) / 4 - 1 for estimate in estimates]
    assert np.median(excess) < 0.005
    assert max(excess) < 0.03


def test_at_a_bound_the_other_parameter_is_the_best_that_goes_with_it():
    estimate, _ = invert(lambda fractions: 10 * np.array([fractions[0] - 1.5, fractions[0] + fractions[1] - 1.4]))
    assert estimate == pytest.approx([1, 0.4], abs=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_a_few_members_reach_a_bound_that_the_truth_lies_far_beyond(seed):
    estimate, _ = invert(lambda s: 10 * (np.exp(1 - 0.1 * 5**s) - 1), parameters=1, seed=seed, count=4, rounds=3)
    assert estimate == pytest.approx([1])


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_parameter_that_does_nothing_is_not_constrained_and_spoils_no_other(noise):
    rng = np.random.default_rng(1)
    estimate, constrained = invert(lambda s: curve(s) - curve([0.3, 0.6]) + noise * rng.normal(size=X.size), 3)
    assert estimate[:2] == pytest.approx([0.3, 0.6], abs=0.01 + 2 * noise)
    assert constrained == [True, True, False]


def test_neither_of_two_parameters_that_can_stand_in_for_each_other_is_constrained():
    _, constrained = invert(lambda s: 3 * (curve([(s[0] + s[1]) / 2, s[2]]) - curve([0.4, 0.6])), 3)
    assert constrained == [False, False, True]


@pytest.mark.parametrize("edge", [0.4, 0.88])
def test_members_that_blow_up_are_left_out_and_redrawn(edge):
    estimate, _ = invert(lambda s: 3 * (curve(s) - curve([0.95, 0.5])), blows_up=lambda s: s[0] < edge)
    assert estimate == pytest.approx([0.95, 0.5], abs=0.02)


def test_a_round_that_all_blew_up_is_drawn_afresh():
    rng = np.random.default_rng(0)
    _, members = next_round(
        np.full((8, 1), 0.1), np.array([]), np.zeros(8, dtype=bool), PastMembers(np.array([]), np.array([])), rng
    )
    assert sorted((8 * members[:, 0]).astype(int)) == list(range(8))
