from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import simpson
from support import K1, K2, MIXED, RIVALS, assert_agrees, every_motor, random_team, values

import motorlib as ml
from motorlib.model.statistics import UNITS

# Averaging out the cargo costs about the cargo ratio, which is below 0.01 for these teams.
CARGO = 0.01


@pytest.mark.parametrize("slack", [False, True])
def test_it_tends_to_slow_switching_at_first_order(slack):
    def gaps(delta):
        team = random_team(2, slack)
        rates = [(m.detachment.assisting_rate * delta, m.detachment.hindering_rate * delta) for m in team.motors]
        motors = [
            replace(m, attachment_rate=delta * m.attachment_rate, detachment=ml.DoubleExponential(*d, 12, 5))
            for m, d in zip(team.motors, rates, strict=True)
        ]
        slow, finite = (
            ml.predict(replace(team, motors=motors), m, check=False) for m in ("slow_switching", "finite_rate")
        )
        return max(abs(getattr(slow, name) / getattr(finite, name) - 1) for name in UNITS)

    assert np.log2(gaps(0.004) / gaps(0.002)) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("start", ["all", "one", (0, 1)])
@pytest.mark.parametrize("team", [random_team(3), random_team(4), RIVALS])
def test_it_agrees_with_simulation_from_any_start(team, start):
    runs = ml.simulate(team, 20_000, 1, start=start)
    for observe in ("tracking", "cargo"):
        expected = ml.predict(team, observe=observe, start=start, check=False)
        assert_agrees(ml.estimate(runs, observe), values(expected), CARGO)


@pytest.mark.parametrize(
    "laws",
    [
        *({"tether": ml.Slack(0.25, length)} for length in (20, 40, 80)),
        {"tether": ml.Stiffening(0.3, 0.02, 30), "detachment": ml.ExponentialLinear(4, 4, 6)},
        {"tether": lambda y: 0.05 * y + 1e-4 * y**3, "detachment": lambda f: 3 + f**2, "force_velocity": ml.Linear()},
    ],
)
def test_it_agrees_with_euler_for_nonlinear_tethers(laws):
    team = every_motor(replace(MIXED, trap_force=5), **laws)
    runs = ml.simulate(team, 3000, 2)
    for observe in ("tracking", "cargo"):
        assert_agrees(ml.estimate(runs, observe), values(ml.predict(team, observe=observe, check=False)), 0.02)


@pytest.mark.slow
def test_long_run_values_are_the_rates_at_which_runs_grow_with_their_cycles():
    team = replace(MIXED, trap_force=5)
    runs, result = ml.simulate(team, 1_000_000, 3), ml.predict(team)
    long = runs.cycles >= 4
    cycles, time, length = runs.cycles[long], runs.time[long], runs.length[long]
    per_cycle = np.polyfit(cycles, time, 1)[0]
    excess = length - result.long_run_velocity * time
    for series, slope in ((excess, 0.0), ((excess - excess.mean()) ** 2, 2 * result.long_run_diffusivity * per_cycle)):
        centred = cycles - cycles.mean()
        terms = centred * (series - series.mean()) / centred.var()
        assert abs(terms.mean() - slope) < 4 * terms.std() / len(terms) ** 0.5 + CARGO * slope


def test_one_motor_has_an_exponential_run_time():
    team, times = ml.Team([replace(K1, detachment=ml.Constant(4))], 2), np.array([1.0, 0.0, 0.25])
    law = ml.run_time_distribution(team, times)
    assert law.survival == pytest.approx(np.exp(-4 * times), rel=1e-4)
    assert law.density == pytest.approx(4 * np.exp(-4 * times), rel=1e-4)
    assert law.velocity == pytest.approx(ml.predict(team).velocity, rel=1e-4)


@pytest.mark.parametrize("force", [-20, 0, 10])
def test_survival_integrates_to_the_mean_run_time(force):
    team = ml.Team([K2, K2], force)
    times = np.geomspace(1e-6, 5, 301) * ml.predict(team).run_time * 4
    law = ml.run_time_distribution(team, times, start="one")
    assert simpson(law.survival, x=times) == pytest.approx(ml.predict(team, start="one").run_time, rel=1e-3)


@pytest.mark.parametrize("start", ["all", "one"])
def test_the_run_time_distribution_agrees_with_simulation(start):
    team, times = replace(MIXED, trap_force=5), np.linspace(0, 1, 101)
    law = ml.run_time_distribution(team, times, observe="cargo", start=start)
    runs = ml.simulate(team, 200_000, 4, start=start)
    for k in (5, 20, 60):
        longer, p = ml.estimate(runs, "cargo", longer_than=times[k]), law.survival[k]
        assert abs(longer.n_runs / len(runs) - p) < 4 * np.sqrt(p * (1 - p) / len(runs)) + CARGO * p
        assert_agrees(longer, {"velocity": law.velocity[k]}, CARGO)


@pytest.mark.parametrize(("stiffness", "length"), [(0.05, 30), (0.2, 15)])
@pytest.mark.slow
def test_a_fene_spring_that_is_often_near_its_pole_converges(stiffness, length):
    team = ml.Team([replace(K1, tether=lambda y: stiffness * y / (1 - (y / length) ** 2))] * 2, 3)
    found, exact = ml.predict(team), ml.predict(team, "unreduced")
    assert found.run_time == pytest.approx(exact.run_time, rel=max(each.error for each in found.diagnostics))
    assert not found.warnings


@pytest.mark.parametrize("friction", [1e-6, 1e-5, 1e-4])
def test_a_motor_that_a_pole_tears_off_lasts_longer_with_friction(friction):
    """The unreduced run time grows almost fivefold over these frictions; the ceiling on rates is a WKB estimate."""
    team = ml.Team([replace(K1, tether=ml.WormLikeChain(10, 40))], 3.0, friction)
    assert ml.predict(team, check=False).run_time == pytest.approx(ml.predict(team, "unreduced").run_time, rel=0.15)


def test_the_ceiling_on_rates_leaves_a_spring_alone_at_any_friction():
    water, syrup = (ml.predict(replace(MIXED, trap_force=5, cargo_friction=each), check=False) for each in (1e-5, 1))
    assert values(syrup) == pytest.approx(values(water), rel=1e-6)
