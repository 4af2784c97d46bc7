"""A law is judged only where a motor can go."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.interpolate import interp1d
from support import K1, K2, MIXED, every_motor, values

import motorlib as ml

LOADED = replace(MIXED, trap_force=3)


def chain(persistence, contour):
    """As people write it: past the pole it comes down again."""
    return lambda x: np.sign(x) * 4.1 / persistence * (0.25 / (1 - abs(x) / contour) ** 2 - 0.25 + abs(x) / contour)


@pytest.mark.parametrize("lengths", [(0.7, 40), (50, 1000), (5, 40), (20, 60), (0.4, 10)])
@pytest.mark.parametrize("force", [-8, 3])
def test_a_users_worm_like_chain_converges_to_the_built_in_one(lengths, force):
    team = ml.Team([K1, K2], force)
    own, built_in = (
        ml.predict(every_motor(team, tether=law(*lengths)), check=False) for law in (chain, ml.WormLikeChain)
    )
    assert values(own) == pytest.approx(values(built_in), rel=3e-4)


@pytest.mark.parametrize("stiffness", [0.01, 0.3])
def test_the_mean_extension_of_a_fene_tether_is_boltzmanns(stiffness):
    def weight(x):
        return np.exp((stiffness * 60**2 / 2 * np.log1p(-((x / 60) ** 2)) + 4 * x) / 4.1)

    exact = quad(lambda x: x * weight(x), -60, 60)[0] / quad(weight, -60, 60)[0]
    motor = replace(K1, tether=lambda x: stiffness * x / (1 - (x / 60) ** 2), detachment=ml.Constant(1))
    assert ml.average(ml.Team([motor], 4)).alone[0].extension == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("method", ["slow_switching", "finite_rate"])
@pytest.mark.parametrize(
    ("role", "failing", "sound"),
    [
        (
            "detachment",
            lambda f: (k := 0.91 * np.exp(-2.9 * f / 4.1)) * 7.62 / (k + 7.62),
            lambda f: 7.62 / (1 + 7.62 / 0.91 * np.exp(2.9 * f / 4.1)),
        ),
        ("detachment", lambda f: 5 - f / 20, lambda f: np.maximum(5 - f / 20, 0)),
        ("detachment", interp1d([-60, 60], [8, 2]), ml.Tabulated([-60, 60], [8, 2])),
        ("force_velocity", lambda x: np.where(abs(x) < 8, 1 - x, np.nan), ml.Linear(9, -7)),
        ("tether", interp1d([-240, 240], [-60, 60]), ml.Hookean(0.25)),
    ],
)
def test_what_a_law_does_out_of_reach_is_of_no_account(method, role, failing, sound):
    found, expected = (ml.predict(every_motor(LOADED, **{role: law}), method) for law in (failing, sound))
    assert values(found) == pytest.approx(values(expected), rel=3e-4)


@pytest.mark.parametrize("run", [ml.predict, ml.simulate])
@pytest.mark.parametrize(
    ("laws", "message"),
    [
        ({"detachment": lambda f: 5 - f / 2}, "negative or not a number beyond a force of 9.[89]"),
        ({"detachment": interp1d([-9, 30], [8, 2])}, "beyond a force of -8.*can reach -15"),
        ({"force_velocity": lambda x: np.sqrt(1 - x)}, "force_velocity law is not finite beyond"),
        ({"tether": lambda x: 0.32 * np.maximum(x - 40, 0)}, "pull both ways.*negative extensions.*Slack"),
        ({"tether": lambda x: np.clip(x / 4, -50, 9)}, "must rise as far as 15.1 pN at positive"),
    ],
)
def test_a_law_that_fails_within_reach_is_refused(run, laws, message):
    with pytest.raises(ValueError, match=message):
        run(every_motor(LOADED, **laws))
