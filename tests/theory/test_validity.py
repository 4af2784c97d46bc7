"""The labels' promise: "accurate" is within 2% of the unreduced model, and no warning within 25%."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
from support import K1, K2, MIXED, RIVALS, every_motor, random_team, values

import motorlib as ml
from motorlib import workbook as wb
from motorlib.model.setup import Setup
from motorlib.theory import validity

THEORIES = ("slow_switching", "finite_rate")


def error(found, exact, team):
    scale = max(abs(exact.velocity), *(abs(motor.speed) / 10 for motor in team.motors))
    shares = (found.run_time / exact.run_time, found.diffusivity / exact.diffusivity)
    return max(abs(found.velocity - exact.velocity) / scale, *(abs(share - 1) for share in shares))


def assert_fair(found, exact, team):
    """Never too kind, and harsher than it should be only near a limit."""
    size, accurate = error(found, exact, team), all(each.verdict == "accurate" for each in found.diagnostics)
    assert max(each.error for each in found.diagnostics) >= size
    assert size <= 0.02 if accurate else size > 0.005
    assert size > 0.2 if found.warnings else size <= 0.25


@pytest.mark.parametrize("variant", list(wb.unreduced_values())[9:], ids=str)
def test_the_reference_rows_get_the_labels_that_they_deserve(variant):
    exact = SimpleNamespace(**wb.unreduced_values()[variant])
    for method in THEORIES[1:] if variant.step_size else THEORIES:
        assert_fair(ml.predict(variant.team, method), exact, variant.team)


# Each of these has small ratios of time scales, or had no ratio that would notice it.
DECEPTIVE = {
    "a heavy detached motor": ml.Team([replace(K1, friction=2e-3, attachment_rate=0.2), K2]),
    "one motor without noise": ml.Team([replace(K1, diffusivity=0)], 3.0),
    "a quiet motor on a slack tether": ml.Team([replace(K1, diffusivity=10, tether=ml.Slack(0.25, 60))], 5.0),
    "a tail that does the detaching": ml.Team([replace(K1, tether=ml.WormLikeChain(50, 100))], 3.0),
    "heavy stepping motors": every_motor(replace(MIXED, cargo_friction=4e-4), step_size=8, diffusivity=0),
}


@pytest.mark.parametrize("name", DECEPTIVE)
def test_an_error_is_noticed_whatever_its_cause(name):
    team = DECEPTIVE[name]
    found, exact = ml.predict(team), ml.predict(team, "unreduced")
    assert error(found, exact, team) > 0.02
    assert_fair(found, exact, team)


@pytest.mark.parametrize("seed", range(4))
def test_unlike_motors_get_fair_labels(seed):
    team = replace(random_team(seed), cargo_friction=1e-5 * 6**seed)
    exact = ml.predict(team, "unreduced", "cargo", start="one")
    for method in THEORIES:
        assert_fair(ml.predict(team, method, "cargo", start="one"), exact, team)


def test_the_limits_say_how_far_the_friction_may_be_raised():
    team = replace(MIXED, cargo_friction=1e-4)
    [cargo] = [each for each in ml.predict(team).diagnostics if each.name == "cargo"]
    at_limit = replace(team, cargo_friction=team.cargo_friction * cargo.limits[0] / cargo.ratio)
    # The error is only roughly in proportion to the ratio, and is estimated on the high side.
    assert 0.01 < error(ml.predict(at_limit), ml.predict(at_limit, "unreduced"), team) < 0.025


SLACK, STEPS = {"tether": ml.Slack(0.25, 40)}, {"step_size": 8, "diffusivity": 0}
ORDINARY = {
    "three": ml.Team([K1, K2, K2], 3.0),
    "three past stall": ml.Team([K2] * 3, 8.0),
    "three with slack": every_motor(ml.Team([K1, K2, K2], 6.0), **SLACK),
    "one in a stiff trap": ml.Team([K2], trap_stiffness=0.5),
    "two in a trap": replace(MIXED, trap_stiffness=0.1),
    "real ones in a trap": every_motor(ml.Team([ml.KINESIN_1_FITTED] * 2, trap_stiffness=0.2), **SLACK, **STEPS),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_teams_beyond_a_pair_get_no_warning_in_water(name):
    assert ml.predict(ORDINARY[name], observe="cargo").warnings == ()


@pytest.mark.parametrize("name", ["three", "two in a trap"])
def test_labels_beyond_a_pair_hold_against_simulation(name):
    verdicts = []
    for friction in (1e-5, 1e-4, 3e-2):
        team = replace(ORDINARY[name], cargo_friction=friction)
        found, simulated = ml.predict(team), ml.estimate(ml.simulate(team, 8000, 1), n_bootstrap=100)
        noise = 4 * simulated.errors.diffusivity / simulated.diffusivity  # the least certain of the three
        worst = max(found.diagnostics, key=lambda each: each.error)
        assert error(found, simulated, team) < worst.error + noise
        verdicts.append(worst.verdict)
    assert error(found, simulated, team) > 0.25 and found.warnings[0].endswith("simulate instead.")
    assert verdicts == ["accurate", "rough", "out of range"]


SLOW = replace(K1, speed=100, diffusivity=200, tether=ml.Hookean(0.17))
STILL = replace(K1, speed=0, diffusivity=60, tether=ml.Hookean(0.05))
FOLLOWED = replace(K1, detachment=ml.Constant(4), stall_force=2)
# Each has a statistic that is small beside what the cargo's lag does to it, or a law that bends within its reach.
SENSITIVE = {
    "slow, under a preload": ml.Team([SLOW], 6, 1.5e-5),
    "the same in a thicker fluid": ml.Team([SLOW], 6, 2.2e-4),
    "motionless, on a soft tether": ml.Team([STILL], 3),
    "motionless and unloaded, but noisy": ml.Team([replace(K1, speed=0)], 0, 5e-4),
    "motionless, with back steps": ml.Team([replace(STILL, **STEPS, backstep_rate=20)], -3),
    "steps as large as its stall force": ml.Team([replace(FOLLOWED, **STEPS)], -2.4, 9e-4),
    "dragged to a bend in its law": ml.Team([replace(FOLLOWED, force_velocity=ml.Linear(1, 0))], -4, 6e-3),
    "a motionless pair that returns quickly": ml.Team([replace(STILL, attachment_rate=40)] * 2, 3),
}


@pytest.mark.parametrize("observe", ["tracking", "cargo"])
@pytest.mark.parametrize("name", SENSITIVE)
def test_a_vanishing_trap_is_given_no_less_than_its_true_error(name, observe):
    team = SENSITIVE[name]
    found, exact = (
        ml.predict(replace(team, trap_stiffness=1e-7), observe=observe),
        ml.predict(team, "unreduced", observe),
    )
    size = validity._gap(Setup(team), vars(found), vars(exact))
    assert max(each.error for each in found.diagnostics) >= size


def test_the_estimate_for_a_lone_motor_is_close_to_its_true_error():
    team = SENSITIVE["slow, under a preload"]
    found = ml.predict(replace(team, trap_stiffness=1e-7), observe="cargo")
    size = error(found, ml.predict(team, "unreduced", "cargo"), team)
    assert size > 0.015 and found.diagnostics[0].error < 1.5 * size


@pytest.mark.parametrize(("friction", "verdict"), [(1.5e-5, "rough"), (2.2e-4, "out of range")])
def test_a_slow_motor_under_a_preload_in_a_weak_trap(friction, verdict):
    team = ml.Team([SLOW], 6, friction, trap_stiffness=0.01)
    assert ml.predict(team, observe="cargo").diagnostics[0].verdict == verdict


def test_two_motionless_motors_and_a_walker_are_warned_of_when_they_are_far_off():
    team = ml.Team([STILL, STILL, replace(STILL, speed=100)], -4, 1e-3)
    found, simulated = ml.predict(team), ml.estimate(ml.simulate(team, 8000, 1), n_bootstrap=20)
    assert error(found, simulated, team) > 0.25 and found.warnings


def test_a_warning_names_a_method_that_does_hold():
    slack = every_motor(replace(MIXED, trap_force=2.0), tether=ml.Slack(0.25, 40))
    assert "method='finite_rate'" in ml.predict(slack, "slow_switching").warnings[0]
    assert "method='finite_rate'" in ml.predict(RIVALS, "slow_switching").warnings[0]
    for method in THEORIES:
        warnings = ml.predict(replace(slack, cargo_friction=1e-2), method).warnings
        assert warnings and all("method='unreduced'" in warning for warning in warnings)


def test_a_result_that_cannot_be_measured_is_not_called_accurate(monkeypatch):
    team = replace(MIXED, cargo_friction=3e-5)
    assert ml.predict(team).diagnostics[0].verdict == "accurate"
    monkeypatch.setattr(validity, "_CHECK_MEMORY", 0)
    assert ml.predict(team).diagnostics[0].verdict == "rough"


@pytest.mark.parametrize("method", THEORIES)
def test_skipping_the_check_keeps_the_numbers_and_says_so(method):
    unchecked = ml.predict(MIXED, method, check=False)
    assert values(unchecked) == values(ml.predict(MIXED, method))
    assert not unchecked.diagnostics and "not checked" in unchecked.warnings[0]
