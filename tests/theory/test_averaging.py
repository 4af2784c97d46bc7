from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from support import K1, K2

import motorlib as ml


@pytest.mark.parametrize("force", [-20, -1, 0, 2, 10])
def test_lone_rate_has_its_closed_form(force):
    law, sd = K1.detachment, np.sqrt(0.25 * 4.1)
    branches = [(law.hindering_rate, law.hindering_force, force), (law.assisting_rate, law.assisting_force, -force)]
    exact = sum(d * np.exp(f / s + sd**2 / s**2 / 2) * norm.cdf(f / sd + sd / s) for d, s, f in branches)
    assert ml.average(ml.Team([K1], force)).alone[0].detachment_rate == pytest.approx(exact, rel=1e-5)


def test_the_cargo_lags_by_kt_over_the_force_scale_at_release():
    assert ml.average(ml.Team([K1], 10)).alone[0].release_mean == pytest.approx(-2.0, rel=1e-5)


def test_constant_rates_are_the_papers():
    assert [ml.constant_rate(m).detachment.rate for m in (K1, K2)] == pytest.approx([5.38, 4.87], abs=0.005)


def test_hookean_densities_are_gaussian_for_any_number_of_motors():
    stiffness = [0.1, 0.25, 0.7]
    averaged = ml.average(ml.Team([replace(K1, tether=ml.Hookean(k)) for k in stiffness], 3))
    held, x = [10.0, None, -5.0], np.linspace(-25, 15, 9)
    mean = (0.1 * 10 - 0.7 * 5 - 3) / 0.8
    assert averaged.cargo_density(held, x) == pytest.approx(norm.pdf(x, mean, np.sqrt(4.1 / 0.8)), abs=1e-7)
    assert averaged.detached_density(1, x) == pytest.approx(norm.pdf(x, 0, np.sqrt(4.1 / 0.25)), abs=1e-7)
    landing = norm.pdf(x, mean, np.sqrt(4.1 / 0.8 + 4.1 / 0.25))
    assert averaged.attachment_density(1, held, x) == pytest.approx(landing, abs=1e-7)


def test_a_slack_tether_holds_the_cargo_in_a_box():
    averaged = ml.average(ml.Team([replace(K1, tether=ml.Slack(0.25, 40))]))
    assert averaged.cargo_density([0], [-39, 0, 20]) == pytest.approx(1 / (80 + np.sqrt(2 * np.pi * 16.4)), rel=1e-5)


def test_an_undeclared_jump_in_a_law_is_an_error_that_says_what_to_do():
    motor = replace(K1, detachment=lambda force: np.where(force > 0.7, 50.0, 1.0))
    with pytest.raises(ml.ConvergenceError, match="breaks"):
        ml.predict(ml.Team([motor]))
    declared = ml.predict(ml.Team([replace(motor, detachment=ml.Law(motor.detachment, [0.7]))]))
    assert 1 / declared.run_time == pytest.approx(1 + 49 * norm.sf(0.7, 0, np.sqrt(1.025)), rel=1e-5)


def test_arrays_of_positions_give_what_each_configuration_does():
    averaged = ml.average(ml.Team([replace(K1, tether=ml.Slack(0.3, 10)), K1, K2], 2.0))
    leads = np.linspace(-40, 60, 7)
    together = averaged.at([leads, None, 5.0])
    for row, lead in enumerate(leads):
        for name, value in vars(averaged.at([lead, None, 5.0])).items():
            assert getattr(together, name)[row] == pytest.approx(value, rel=1e-5, abs=1e-5), name
    for bad in ([leads, None, leads[1:]], [[], None, 0], [[leads], None, 0]):
        with pytest.raises(ValueError, match="positions"):
            averaged.at(bad)
    with pytest.raises(ValueError, match="positions"):
        averaged.cargo_density([leads, None, 5.0], 0.0)
