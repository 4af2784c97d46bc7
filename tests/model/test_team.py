from dataclasses import replace

import pytest
from support import K1, K2, MIXED

import motorlib as ml


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: replace(K1, speed=float("nan")), ValueError, r"speed \(nm/s\)"),
        (lambda: replace(K1, stall_force=-7), ValueError, r"stall_force \(pN\).*above 0"),
        (lambda: replace(K1, diffusivity="2500"), TypeError, "diffusivity"),
        (lambda: replace(K1, attachment_rate=True), TypeError, "attachment_rate"),
        (lambda: replace(K1, sped=1), TypeError, "did you mean 'speed'"),
        (lambda: ml.Slack(0.25, -1), ValueError, r"rest_length \(nm\)"),
        (lambda: ml.Team([]), ValueError, "from 1 to 32"),
        (lambda: ml.Team([K1] * 33), ValueError, "from 1 to 32"),
        (lambda: ml.Team(["kinesin-1"]), TypeError, "KINESIN_1"),
        (lambda: ml.Team([K1], trap_force=1e4), ValueError, "at most 500"),
        (lambda: ml.predict(MIXED, "finite-rat"), ValueError, "did you mean 'finite_rate'"),
        (lambda: ml.predict(MIXED, observe="bead"), ValueError, "tracking, cargo"),
        (lambda: ml.predict(MIXED, start=(0, 0)), ValueError, "at least one 1"),
        (lambda: ml.predict(K1), TypeError, "must be a Team"),
    ],
)
def test_bad_input_is_named(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_groups_round_to_table_2():
    first, second = ml.Scales(ml.Team([K1, K2], -20)).groups
    assert (first.epsilon, second.epsilon) == pytest.approx((6e-3, 3e-3), abs=5e-4)
    assert (first.s, first.gamma, first.u, first.kappa) == pytest.approx((0.2, 0.1, 0.7, 1), abs=5e-3)
    assert first.trap_force == pytest.approx(-20 / (2 * 4.1 * 0.25) ** 0.5)


def test_a_motors_name_stays_text_in_a_table():
    page = ml.Team([replace(K1, name="<script>$x$")])._repr_html_()
    assert "<script>" not in page and "$x$" not in page and "&lt;script&gt;" in page
