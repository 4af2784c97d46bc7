import math
from dataclasses import replace

import numpy as np
import pytest
from support import K1

import motorlib as ml


def test_sigmoid_meets_its_four_conditions():
    assert ml.Sigmoid()([-50, 0, 1, 50]) == pytest.approx([1.2, 1, 0, -0.1], abs=1e-12)


def test_linear_law_is_clipped():
    assert ml.Linear()([-1, 0.25, 2]) == pytest.approx([1, 0.75, 0])


def test_zero_force_is_on_the_assisting_branch():
    assert K1.detachment([0.0, 1e-12, 2.05]) == pytest.approx([9.1, 0.7, 0.7 * math.e])


def test_exponential_linear_leaves_the_exponential_along_its_tangent():
    assert ml.ExponentialLinear(2, 3, 3)([-3, 3, 6]) == pytest.approx([2 * math.e, 2 * math.e, 4 * math.e])
    assert ml.ExponentialLinear(2, 3, 3, slope=1)(5) == pytest.approx(2 * math.e + 2)


def test_tethers():
    assert ml.Slack(0.5, 10)([-14, -10, 3, 12]) == pytest.approx([-2, 0, 0, 1])
    force = ml.Stiffening(0.5, 0.01, 20)([0, 1e-3, 500, 501])
    assert [force[1] / 1e-3, force[3] - force[2]] == pytest.approx([0.01, 0.5])


@pytest.mark.parametrize(
    ("laws", "message"),
    [
        ({"detachment": lambda force: math.exp(force)}, "np.exp"),
        ({"detachment": lambda force: force}, "negative"),
        ({"detachment": ml.Hookean(1)}, "detachment must be one of"),
        ({"detachment": ml.Bell}, "detachment must be one of"),
        ({"tether": lambda y: -y}, "must not fall"),
        ({"force_velocity": lambda x: 800 * (1 - x)}, "fraction of the speed"),
    ],
)
def test_a_bad_law_is_refused_at_construction(laws, message):
    with pytest.raises((TypeError, ValueError), match=message):
        replace(K1, **laws)


def test_a_tether_that_cannot_hold_is_refused():
    with pytest.raises(ValueError, match="must rise"):
        ml.predict(ml.Team([replace(K1, tether=np.tanh)]))
