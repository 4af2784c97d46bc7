"""`Team.with_values`, against teams that are built by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import K1, K2, MIXED, RIVALS, random_team

import motorlib as ml
from motorlib.model.names import distinct_names

TRIO = ml.Team([K1, K2, K1])


@pytest.mark.parametrize(
    ("values", "motors"),
    [
        ({"speed": 300}, [replace(motor, speed=300) for motor in TRIO.motors]),
        ({"kinesin-1.speed": 300}, [replace(K1, speed=300), K2, replace(K1, speed=300)]),
        ({"motor3.tether.stiffness": 0.1}, [K1, K2, replace(K1, tether=ml.Hookean(0.1))]),
        ({"motor2.tether": 0.1}, [K1, replace(K2, tether=ml.Hookean(0.1)), K1]),
        ({"motor2.detachment": [1, 2, 3, 4]}, [K1, replace(K2, detachment=ml.DoubleExponential(1, 2, 3, 4)), K1]),
        ({"motor2.step_size": 8, "motor2.diffusivity": 0}, [K1, replace(K2, step_size=8, diffusivity=0), K1]),
        (pd.Series({"motor1.speed": np.float32(300)}), [replace(K1, speed=300), K2, K1]),
        ({}, [K1, K2, K1]),
    ],
)
def test_a_name_changes_the_motors_that_it_stands_for(values, motors):
    assert TRIO.with_values(values) == ml.Team(motors)


def test_the_teams_own_numbers_have_names():
    own = {"trap_force": -2, "cargo_friction": 1e-4, "thermal_energy": 4.3, "trap_stiffness": 0.1}
    assert MIXED.with_values(own) == ml.Team([K1, K2], **own)


def test_a_tables_knots_move_together_and_a_name_may_hold_anything():
    motor = replace(K1, name="myosin V.a", detachment=ml.Tabulated([0, 1], [1, 2]))
    moved = {"myosin V.a.detachment.points[0]": 5, "detachment.points[1]": 6, "detachment.values": [3, 4]}
    assert ml.Team([motor]).with_values(moved).motors[0].detachment == ml.Tabulated([5, 6], [3, 4])


@pytest.mark.parametrize(
    ("team", "values", "message"),
    [
        (MIXED, {"stiffness": 1}, "did you mean 'tether.stiffness' or 'trap_stiffness'"),
        (MIXED, {"kinesin-2.atachment_rate": 1}, "did you mean 'kinesin-2.attachment_rate'"),
        (MIXED, {"motor3.speed": 1}, "unknown name 'motor3.speed'.*begin with motor1. or motor2. or kinesin-1."),
        (MIXED, {"kinesin-1": 1}, "unknown name"),
        (ml.Team([K1, RIVALS.motors[0]]), {"detachment.rate": 1}, "did you mean 'motor2.detachment.rate'"),
        (MIXED, {"speed": 1, "motor2.speed": 2}, "twice"),
        (MIXED, {"detachment": 1}, "stands for detachment.assisting_rate, "),
        (MIXED, {"motor1.tether.stiffness": -1}, r"motor1.tether.stiffness \(pN/nm\) must be a finite number above 0"),
        (MIXED, {"speed": np.nan}, "must be a finite number"),
        (MIXED, {"speed": [1, 2]}, "must be a finite number"),
        (MIXED, {"speed": "fast"}, "must be a finite number"),
        (MIXED, {1: 1}, "must be text"),
        (MIXED, [("speed", 1)], "must map names to numbers"),
        (RIVALS, {"speed": 500}, "would turn a motor round"),
    ],
)
def test_bad_values_are_refused_with_the_cause(team, values, message):
    with pytest.raises((ValueError, TypeError), match=message):
        team.with_values(values)


def test_like_motors_share_their_distinct_names():
    def speeds(*motors):
        return [name for name in distinct_names(ml.Team(motors)) if name.endswith("speed")]

    assert speeds(K1) == speeds(K1, K1) == ["speed"]
    assert speeds(K1, K2, K1) == ["kinesin-1.speed", "kinesin-2.speed"]
    assert speeds(K1, replace(K1, speed=1)) == ["motor1.speed", "motor2.speed"]


@pytest.mark.parametrize("seed", range(3))
def test_the_distinct_names_carry_one_team_into_another(seed):
    first, second = random_team(seed, slack=True), random_team(seed + 10, slack=True)
    values = {name: numbers[0].value for name, numbers in distinct_names(second).items()}
    assert first != second and first.with_values(values) == second
