"""What holds for both theories: the reference values, symmetries, and refusals."""

from dataclasses import replace

import numpy as np
import pytest
from support import K1, MIXED, every_motor, random_team, values

import motorlib as ml
from motorlib import workbook as wb
from motorlib.model.statistics import UNITS

pytestmark = pytest.mark.parametrize("method", ["slow_switching", "finite_rate"])
CONVERGED = 3e-4  # three times the grids' stopping rule


def everything(team, method, **options):
    return values(ml.predict(team, method, "cargo", **options), UNITS)


@pytest.mark.parametrize("case", wb.paper_cases(), ids=str)
def test_the_separate_implementation_is_matched(method, case):
    for observe in ("tracking", "cargo")[: 1 + (method == "finite_rate")]:
        expected, result = wb.reference_values(method, observe)[case], ml.predict(case.team, method, observe)
        assert values(result, expected) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_swapping_the_motors_changes_nothing(method, seed):
    team = random_team(seed, slack=seed % 2)
    swapped = everything(replace(team, motors=team.motors[::-1]), method, start=(0, 1))
    assert swapped == pytest.approx(everything(team, method, start=(1, 0)), rel=CONVERGED)


@pytest.mark.parametrize("seed", range(3))
def test_a_mirror_image_walks_the_other_way(method, seed):
    team = random_team(seed, slack=seed % 2)
    mirror = ml.Team([replace(m, speed=-m.speed) for m in team.motors], -team.trap_force)
    odd = ("velocity", "long_run_velocity", "run_length", "run_covariance")
    expected = {name: -value if name in odd else value for name, value in everything(team, method).items()}
    assert everything(mirror, method) == pytest.approx(expected, rel=CONVERGED)


@pytest.mark.parametrize("seed", range(3))
def test_rescaling_the_units_rescales_the_result(method, seed):
    team, nm, s, pn = random_team(seed), 7.0, 0.2, 3.0

    def rescaled(m):
        law = ml.DoubleExponential(*(np.array([*vars(m.detachment).values()]) * [1 / s, 1 / s, pn, pn]))
        sizes = {"speed": nm / s, "stall_force": pn, "diffusivity": nm**2 / s, "attachment_rate": 1 / s}
        numbers = {name: getattr(m, name) * size for name, size in sizes.items()}
        return replace(m, **numbers, detachment=law, tether=ml.Hookean(m.tether.stiffness * pn / nm))

    twin = ml.Team([*map(rescaled, team.motors)], team.trap_force * pn, thermal_energy=4.1 * pn * nm)
    sizes = {"nm/s": nm / s, "nm²/s": nm**2 / s, "": 1, "s": s, "nm": nm, "s²": s**2, "nm²": nm**2, "nm s": nm * s}
    expected = {name: value * sizes[UNITS[name]] for name, value in everything(team, method).items()}
    assert everything(twin, method) == pytest.approx(expected, rel=CONVERGED)


@pytest.mark.parametrize("force", range(-20, 11, 5))
def test_second_moments_are_those_of_a_distribution_at_every_load(method, force):
    for team in (MIXED, random_team(force + 20)):
        result = ml.predict(replace(team, trap_force=force), method)
        assert min(result.diffusivity, result.long_run_diffusivity, result.run_time_variance, result.cycles - 1) > 0
        assert result.run_covariance**2 < result.run_time_variance * result.run_length_variance


@pytest.mark.parametrize("tether", [ml.Slack(0.25, 0), ml.Stiffening(0.25, 0.25, 10), lambda y: y / 4])
def test_other_ways_to_write_a_hookean_tether_give_its_numbers(method, tether):
    team = replace(MIXED, trap_force=3)
    assert everything(every_motor(team, tether=tether), method) == pytest.approx(everything(team, method), CONVERGED)


def test_one_motor_is_its_averaged_laws(method):
    team = ml.Team([K1], 3)
    lone, result = ml.average(team).alone[0], ml.predict(team, method)
    found = (result.velocity, result.diffusivity, result.run_time, result.cycles)
    assert found == pytest.approx((lone.velocity, 2500, 1 / lone.detachment_rate, 1))


def test_a_viscous_cargo_is_flagged(method):
    assert "cargo ratio" in ml.predict(replace(MIXED, cargo_friction=1e-2), method).warnings[-1]


@pytest.mark.parametrize(
    ("team", "message"),
    [(ml.Team([K1] * 5), "simulate"), (wb.never_detaching(MIXED), "never detach"), (ml.Team([K1], 400), "lets go")],
)
def test_teams_beyond_the_theory_are_refused(method, team, message):
    with pytest.raises(ValueError, match=message):
        ml.predict(team, method)
