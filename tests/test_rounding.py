"""Another processor changes the last bits of what goes into a grid, a table or a default step. Nothing may follow."""

from dataclasses import replace

import pytest
from support import K1, K2, MIXED, every_motor, values

import motorlib as ml

# Round numbers, since they are the ones that put a quotient exactly on a whole number.
TEAMS = {
    "twins": ml.Team([K1, K1]),
    "slack": every_motor(ml.Team([K1, K2], 4.0), tether=ml.Slack(0.25, 40)),
    "stepping": every_motor(MIXED, step_size=8.0, diffusivity=0.0),
}


def nudged(team, factor):
    def changed(motor):
        tether = replace(motor.tether, stiffness=motor.tether.stiffness * factor)
        return replace(motor, speed=motor.speed * factor, stall_force=motor.stall_force / factor, tether=tether)

    return replace(team, motors=[changed(team.motors[0]), *team.motors[1:]], thermal_energy=4.1 / factor)


@pytest.mark.parametrize("factor", [1 - 4e-16, 1 + 4e-16])
@pytest.mark.parametrize("name", TEAMS)
def test_the_last_bits_move_neither_a_prediction_nor_a_seeded_run(name, factor):
    team, twin = TEAMS[name], nudged(TEAMS[name], factor)
    assert twin != team
    assert values(ml.predict(twin)) == pytest.approx(values(ml.predict(team)), rel=1e-8)
    assert list(ml.simulate(twin, 50, 1).time) == list(ml.simulate(team, 50, 1).time)
