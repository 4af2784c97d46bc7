"""The theory's public functions refuse a wrong argument by name."""

import numpy as np
import pytest
from support import MIXED

import motorlib as ml

AVERAGED = ml.average(MIXED)
BOTH = ml.homogenize(AVERAGED)
CHAIN = ml.coarse_grain(BOTH)
STAGES = {ml.average: MIXED, ml.homogenize: AVERAGED, ml.coarse_grain: BOTH, ml.cycle_moments: CHAIN}
TRAPPED = ml.Team([ml.KINESIN_1], trap_stiffness=0.1)


@pytest.mark.parametrize("stage", STAGES, ids=lambda stage: stage.__name__)
def test_each_stage_takes_only_the_result_of_the_one_before(stage):
    for wrong in (None, ml.KINESIN_1, *(given for given in STAGES.values() if given is not STAGES[stage])):
        with pytest.raises(TypeError, match=r"must be a Team" if stage is ml.average else rf"{stage.__name__}\("):
            stage(wrong)


@pytest.mark.parametrize("observe", ["Cargo", None, True])
@pytest.mark.parametrize(
    "call",
    [
        lambda observe: ml.cycle_moments(CHAIN, observe),
        lambda observe: ml.predict(MIXED, observe=observe),
        lambda observe: ml.run_time_distribution(MIXED, [1], observe=observe),
        lambda observe: ml.end_force_distribution(TRAPPED, [1], observe=observe),
    ],
)
def test_an_unknown_end_point_is_refused(call, observe):
    with pytest.raises(ValueError, match="unknown observe.*tracking, cargo"):
        call(observe)


@pytest.mark.parametrize("wrong", ["1", None, [1, np.nan], [[1], [2, 3]], MIXED, 1j])
@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda given: ml.run_time_distribution(MIXED, given), "times"),
        (lambda given: ml.end_force_distribution(TRAPPED, given), "forces"),
        (AVERAGED.at, "positions"),
        (lambda given: AVERAGED.cargo_density([0, 0], given), "z"),
        (lambda given: AVERAGED.detached_density(0, given), "extension"),
        (lambda given: AVERAGED.attachment_density(0, [None, 0], given), "x"),
        (CHAIN.branches[0].detachment_jump.density, "size"),
    ],
)
def test_what_is_not_an_array_of_numbers_is_refused(call, name, wrong):
    with pytest.raises(ValueError, match=f"^{name} .*must"):
        call(wrong)


def test_check_is_not_read_from_text():
    with pytest.raises(TypeError, match="check must be True or False"):
        ml.predict(MIXED, check="False")
