"""The unreduced solution against a separate implementation, closed forms, its limits and the simulator."""

from dataclasses import replace

import numpy as np
import pytest
from support import K1, K2, MIXED, PLUS, assert_agrees, every_motor, random_team, values

import motorlib as ml
from motorlib import workbook as wb
from motorlib.model.statistics import UNITS
from motorlib.theory.unreduced import solution

PROMISED = 1e-3
EVERYTHING = (*UNITS, "jump_velocity")
VARIANTS = list(wb.unreduced_values())


def exact(team, observe="cargo", **options):
    return ml.predict(team, "unreduced", observe, **options)


# The benchmark has every row. These are one of each kind.
@pytest.mark.parametrize("variant", [VARIANTS[k] for k in (2, 14, 15, 23, 24, 26, 28, 31, 39)], ids=str)
@pytest.mark.parametrize("observe", ["tracking", "cargo"])
def test_the_separate_implementation_is_matched(variant, observe):
    expected = wb.unreduced_values(observe)[variant]
    assert values(exact(variant.team, observe), expected) == pytest.approx(expected, rel=PROMISED)


@pytest.mark.parametrize(("seed", "start"), [(0, "all"), (1, "one"), (2, (0, 1))])
def test_a_fast_cargo_gives_the_finite_rate_theory(seed, start):
    team = every_motor(replace(random_team(seed, slack=seed == 1), cargo_friction=2e-7), friction=1e-7)
    expected = values(ml.predict(team, observe="cargo", start=start, check=False), EVERYTHING)
    assert values(exact(team, start=start), EVERYTHING) == pytest.approx(expected, rel=PROMISED)


def test_one_motor_with_linear_laws_has_its_closed_form():
    speed, stall, noise, stiffness, rate, load, friction, kt = 600.0, 5.0, 900.0, 0.2, 3.0, 2.0, 4e-3, 4.1
    laws = {"detachment": ml.Constant(rate), "tether": ml.Hookean(stiffness), "force_velocity": lambda x: 1 - x}
    motor = ml.Motor(speed=speed, stall_force=stall, diffusivity=noise, attachment_rate=1, **laws)
    found = exact(ml.Team([motor], load, friction))
    # The extension is an Ornstein-Uhlenbeck process, and X + slope γ Z moves at a constant mean rate.
    slope = speed / stall
    velocity = (speed - slope * load) / (1 + slope * friction)
    diffusivity = (noise + slope**2 * friction * kt) / (1 + slope * friction) ** 2
    relaxation = stiffness * (slope + 1 / friction)
    last_extension = (load + friction * velocity) / stiffness * relaxation / (relaxation + rate)
    length = velocity / rate - last_extension / (1 + slope * friction) + load / stiffness
    expected = {"long_run_velocity": velocity, "long_run_diffusivity": diffusivity, "run_length": length}
    assert values(found, expected) == pytest.approx(expected, rel=1e-4)
    assert (found.run_time, found.cycles, found.jump_velocity) == pytest.approx((1 / rate, 1, 0))


def test_a_motor_that_neither_walks_nor_diffuses_goes_nowhere():
    found = exact(ml.Team([replace(K1, speed=0, diffusivity=0)], 2.0), "tracking")
    assert [found.run_length, found.diffusivity, found.long_run_diffusivity] == pytest.approx([0, 0, 0], abs=1e-3)


def test_without_reattachment_there_are_no_long_runs():
    found = exact(every_motor(MIXED, attachment_rate=0))
    assert (found.cycles, found.long_run_velocity, found.long_run_diffusivity) == (1, None, None)


@pytest.mark.parametrize("seed", range(3))
def test_swapping_and_mirroring_the_motors_changes_only_signs(seed):
    team = replace(random_team(seed, slack=seed == 2), cargo_friction=10.0 ** (seed - 4))
    twin = replace(team, motors=[replace(m, speed=-m.speed) for m in team.motors[::-1]], trap_force=-team.trap_force)
    odd = ("velocity", "long_run_velocity", "run_length", "run_covariance", "jump_velocity")
    found = values(exact(twin, start=(0, 1)), EVERYTHING)
    found = {name: -value if name in odd else value for name, value in found.items()}
    assert found == pytest.approx(values(exact(team, start=(1, 0)), EVERYTHING), rel=PROMISED)


def test_long_runs_are_the_limit_of_runs_with_many_cycles():
    found = exact(every_motor(replace(MIXED, cargo_friction=3e-3), attachment_rate=2e4))
    assert found.cycles > 1000
    long_run = (found.long_run_velocity, found.long_run_diffusivity)
    assert long_run == pytest.approx((found.velocity, found.diffusivity), rel=5e-3)


CATCH = ml.Motor(
    speed=-500,
    stall_force=3,
    diffusivity=400,
    attachment_rate=20,
    detachment=ml.CatchSlip(8, 3, 1, 3),
    tether=ml.Tabulated((0, 10, 30), (0, 0.5, 5)),
    force_velocity=ml.Power(2, 0.1),
)
UNSEEN = {
    "opposing": (ml.Team([replace(PLUS, detachment=ml.Bell(6, 3)), CATCH], 1.0, 2e-3), "one"),
    "chain": (every_motor(replace(MIXED, trap_force=3, cargo_friction=2e-4), tether=ml.WormLikeChain(1, 60)), "all"),
    "heavy": (ml.Team([replace(K1, friction=5e-3, diffusivity=0), replace(K2, friction=1e-3)], -3, 1e-3), (1, 0)),
    "anchor": (ml.Team([replace(K1, step_size=16, diffusivity=0), replace(K2, speed=0)], 0, 1e-3), "all"),
}


@pytest.mark.parametrize("name", UNSEEN)
def test_other_motors_agree_with_the_simulator(name):
    team, start = UNSEEN[name]
    team = every_motor(team, friction=1e-4) if name in ("opposing", "chain", "anchor") else team
    runs = ml.simulate(team, 4000, seed=1, scheme="euler", dt=1e-5, start=start)
    assert_agrees(ml.estimate(runs, "cargo"), values(exact(team, start=start)))


def test_a_solution_that_has_not_settled_is_an_error(monkeypatch):
    monkeypatch.setattr(solution, "TOLERANCE", 1e-12)
    monkeypatch.setattr(solution, "MAX_LEVELS", 3)
    with pytest.raises(ml.ConvergenceError, match="did not converge.*simulate"):
        exact(MIXED)


def test_a_users_function_gives_the_built_in_laws_numbers():
    own = every_motor(MIXED, tether=lambda y: y / 4, detachment=ml.Law(lambda f: 2 * np.exp(abs(f) / 3), (0,)))
    assert values(exact(own)) == pytest.approx(values(exact(every_motor(MIXED, detachment=ml.Bell(2, 3)))), PROMISED)


def test_both_reduced_theories_stay_the_default_of_predictions():
    assert list(wb.predictions(ml.Team([K1]))) == ["slow_switching", "finite_rate"]
