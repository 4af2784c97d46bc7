"""The finite-rate theory beyond a pair under a constant load: larger teams, and a stationary trap."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import simpson
from support import K1, K2, MIXED, MOMENTS, PLUS, RIVALS, ROOT, assert_agrees, every_motor, random_team, values

import motorlib as ml
from motorlib.model.statistics import UNITS
from motorlib.theory.finite_rate.region import Region

CARGO = 0.01  # what averaging out the cargo costs these teams at most
ACCURACY = 1e-3
PRESETS = {"kinesin-1": K1, "kinesin-2": K2}
REFERENCE = list(csv.DictReader((ROOT / "tests/reference/lattice_values.csv").read_text().splitlines()))
UNLIKE = ml.Team([*random_team(1).motors, random_team(2).motors[0]], 3.0)
TRAPPED = replace(random_team(3), trap_force=1.0, trap_stiffness=0.08)
STEPS = {"step_size": 8.0, "diffusivity": 0.0}


def predict(team, observe="tracking", start="all"):
    return ml.predict(team, observe=observe, start=start, check=False)


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: " ".join(list(row.values())[:3]))
def test_the_reference_values(row):
    expected = {name: float(value) for name, value in row.items() if name != "motors"}
    load, stiffness = expected.pop("trap_force"), expected.pop("trap_stiffness")
    found = predict(ml.Team([PRESETS[name] for name in row["motors"].split("/")], load, trap_stiffness=stiffness))
    if not stiffness:
        assert found.end_force is None and found.long_run_velocity is not None
        del expected["end_force"]
    assert values(found, expected) == pytest.approx(expected, rel=ACCURACY)
    assert not stiffness or found.long_run_velocity is found.long_run_diffusivity is None


@pytest.mark.parametrize("team", [UNLIKE, TRAPPED], ids=["three", "trap"])
def test_constant_rates_give_klumpp_and_lipowskys_run_time(team):
    motors = [replace(motor, detachment=ml.Constant(3.0 + 2 * i)) for i, motor in enumerate(team.motors)]
    a, d = np.transpose([(motor.attachment_rate, motor.detachment.rate) for motor in motors])
    found = predict(replace(team, motors=motors), start="one")
    assert found.run_time == pytest.approx((np.prod(1 + a / d) - 1) / a.sum(), rel=1e-5)


@pytest.mark.parametrize("place", range(3))
def test_a_motor_that_never_attaches_leaves_the_pair(place):
    pair = random_team(4)
    motors, start = list(pair.motors), [1, 1]
    motors.insert(place, replace(K2, attachment_rate=0))
    start.insert(place, 0)
    three, two = predict(replace(pair, motors=motors), "cargo", start), predict(pair, "cargo")
    assert values(three, UNITS) == pytest.approx(values(two, UNITS), rel=ACCURACY)


@pytest.mark.parametrize("team", [UNLIKE, TRAPPED], ids=["three", "trap"])
def test_the_order_of_the_motors_and_the_direction_of_the_track_do_not_matter(team):
    start = [1, 0, 1][: len(team.motors)]
    mirrored = [replace(motor, speed=-motor.speed) for motor in team.motors[::-1]]
    found = predict(team, "cargo", start)
    other = predict(replace(team, motors=mirrored, trap_force=-team.trap_force), "cargo", start[::-1])
    names = [name for name in (*UNITS, "end_force", "jump_velocity") if getattr(found, name) is not None]
    odd = ("velocity", "long_run_velocity", "jump_velocity", "run_length", "run_covariance", "end_force")
    turned = {name: -value if name in odd else value for name, value in values(other, names).items()}
    assert values(found, names) == pytest.approx(turned, rel=ACCURACY)


def test_a_straight_law_in_a_trap_has_a_closed_form():
    """The mean load relaxes exponentially to the stall force, and a constant rate ends the run regardless."""
    motor = replace(K1, detachment=ml.Constant(4), force_velocity=ml.Linear(fastest=9, slowest=-9))
    series = 0.25 * 0.05 / (0.25 + 0.05)
    relaxing = motor.speed * series / motor.stall_force
    found = predict(ml.Team([motor], trap_stiffness=0.05))
    assert found.end_force == pytest.approx(motor.stall_force * relaxing / (relaxing + 4), rel=1e-5)


def test_a_weak_trap_tends_to_a_constant_load():
    clamped = replace(MIXED, trap_force=6.0)
    gaps = [predict(replace(clamped, trap_stiffness=k)).run_time / predict(clamped).run_time - 1 for k in (4e-4, 2e-4)]
    assert gaps[0] / gaps[1] == pytest.approx(2, abs=0.1) and abs(gaps[1]) < 0.01


SIMULATED = {
    "three unlike": (UNLIKE, "one"),
    "two against one": (ml.Team([PLUS, *RIVALS.motors], 1.0), (0, 1, 1)),
    "three with slack and steps": (every_motor(ml.Team([K1, K2, K2], 7.0), tether=ml.Slack(0.25, 20), **STEPS), "all"),
    "unlike in a trap": (TRAPPED, "one"),
    "rivals in a trap": (replace(RIVALS, trap_stiffness=0.1), "all"),
    "slack and steps in a trap": (
        every_motor(replace(MIXED, trap_stiffness=0.1), tether=ml.Slack(0.25, 30), **STEPS),
        "one",
    ),
    "unequal steps in a trap": (
        ml.Team([replace(K1, step_size=11, diffusivity=0), replace(K2, **STEPS)], trap_stiffness=0.1),
        "all",
    ),
}


@pytest.mark.parametrize("name", SIMULATED)
def test_it_agrees_with_simulation(name):
    team, start = SIMULATED[name]
    runs, names = ml.simulate(team, 6000, 1, start=start), (*MOMENTS, *["end_force"] * bool(team.trap_stiffness))
    for observe in ("tracking", "cargo")[name.startswith(("three with", "slack")) :]:
        assert_agrees(ml.estimate(runs, observe, n_bootstrap=200), values(predict(team, observe, start), names), CARGO)


@pytest.mark.parametrize(
    "team", [replace(UNLIKE, trap_force=9.0), replace(TRAPPED, trap_stiffness=0.3)], ids=["three", "trap"]
)
def test_survival_integrates_to_the_mean_run_time(team):
    mean = predict(team).run_time
    times = np.linspace(0, 4, 201) ** 2 * mean
    assert simpson(ml.run_time_distribution(team, times).survival, x=times) == pytest.approx(mean, rel=2 * ACCURACY)


def test_iterating_in_three_dimensions_gives_the_run_times_that_factorising_does_in_two():
    pair, times = replace(MIXED, trap_stiffness=0.2), [0.05, 0.5]
    three = replace(pair, motors=[*pair.motors, replace(K2, attachment_rate=0)])
    iterated, factorised = (
        ml.run_time_distribution(three, times, start=(1, 1, 0)),
        ml.run_time_distribution(pair, times),
    )
    assert iterated.survival == pytest.approx(factorised.survival, rel=ACCURACY)
    assert iterated.velocity == pytest.approx(factorised.velocity, rel=ACCURACY)


ENDINGS = {
    "one": ml.Team([K1], trap_stiffness=0.05),
    "one that steps": ml.Team([replace(K1, **STEPS)], trap_stiffness=0.05),
    "one with slack": ml.Team([replace(K2, tether=ml.Slack(0.25, 30))], 1.0, trap_stiffness=0.1),
    "unlike": TRAPPED,
    "rivals": replace(RIVALS, trap_stiffness=0.1),
}


@pytest.mark.parametrize(
    ("name", "observe"),
    [(name, end) for name in ENDINGS for end in ("tracking", "cargo") if (name, end) != ("one that steps", "tracking")],
)
def test_the_law_of_the_end_force_has_the_predicted_mean_and_the_simulated_shape(name, observe):
    team, forces = ENDINGS[name], np.linspace(-20, 20, 2001)
    law = ml.end_force_distribution(team, forces, observe=observe, start="one")
    mean = predict(team, observe, "one").end_force
    assert 20 - simpson(law.cumulative, x=forces) == pytest.approx(mean, abs=0.01)
    taut = forces > 0.5  # a slack tether piles M up in a spike at no load, which this grid would miss
    assert simpson(law.density[taut], x=forces[taut]) == pytest.approx(1 - law.cumulative[taut][0], abs=0.002)

    runs = ml.simulate(team, 6000, 2, start="one")
    ended = runs.end_force + team.trap_stiffness * (runs.length - runs.cargo_length) * (observe == "tracking")
    simulated = np.searchsorted(np.sort(ended), forces) / len(runs)
    assert abs(simulated - law.cumulative).max() < 2.2 / np.sqrt(len(runs)) + CARGO  # Kolmogorov's test, at 1e-4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ml.predict(TRAPPED, "slow_switching"), "constant load"),
        (lambda: ml.predict(ml.Team([K1], trap_stiffness=0.1), "slow_switching"), "constant load"),
        (lambda: ml.predict(TRAPPED, "unreduced"), "constant load"),
        (lambda: ml.homogenize(ml.average(TRAPPED)), "constant load"),
        (lambda: ml.average(TRAPPED).alone, "constant load"),
        (lambda: ml.Scales(TRAPPED), "constant load"),
        (lambda: ml.predict(UNLIKE, "unreduced"), "one or two motors"),
        (lambda: ml.predict(ml.Team([K1] * 4, trap_stiffness=0.1)), "simulate"),
        (lambda: ml.end_force_distribution(MIXED, [1.0]), "trap_stiffness"),
        (lambda: ml.end_force_distribution(TRAPPED, [np.nan]), "forces"),
        (lambda: ml.end_force_distribution(ENDINGS["one that steps"], [1.0]), "observe='cargo'"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_too_large_a_lattice_is_refused_before_any_is_built(monkeypatch):
    monkeypatch.delattr(Region, "chain")
    with pytest.raises(ml.ConvergenceError, match="too large.*simulate"):
        ml.predict(every_motor(ml.Team([K1] * 4), tether=ml.Slack(0.25, 80)))


def test_the_first_stage_feels_the_trap():
    at = ml.average(ml.Team([K1, K2], 1.0, trap_stiffness=0.1)).at([30.0, 10.0])
    assert (at.mean, at.variance) == pytest.approx(((0.25 * 40 - 1) / 0.6, 4.1 / 0.6))
