"""The files of a released fit still open, and the command that wrote them still writes their like."""

from pathlib import Path

import pandas as pd
import pytest

from motorlib import workbook as wb
from motorlib.tools.cli import main

RELEASE = Path(__file__).parent / "1.1.0"
VALUES = pd.read_csv(RELEASE / "fit" / "fitted.csv", index_col="parameter")


def test_its_parameter_file_sweeps_the_fitted_motor(tmp_path):
    [point] = wb.sweep(tmp_path / "sweep", parameters_file=RELEASE / "fit" / "fitted.yaml", n_runs=0).points
    [motor] = wb.settings(**point.parameters).team.motors
    found = [motor.speed, motor.stall_force, motor.detachment.rate, motor.detachment.force]
    assert motor.name == "my motor" and found == pytest.approx(list(VALUES.value), rel=1e-12)


def test_the_same_command_gives_the_same_table(tmp_path):
    data = RELEASE / "data"
    words = [data / "example_runs.csv", "-f", data / "example_start.yaml", "--out", tmp_path]
    assert main(["fit", *map(str, words), "--free", "speed", "stall_force", "detachment"]) == 0
    today = pd.read_csv(tmp_path / "fitted.csv", index_col="parameter")
    assert list(today.index) == list(VALUES.index) and list(today.unit) == list(VALUES.unit)
    for name in ("value", "standard_error", "low", "high"):
        assert (abs(today[name] - VALUES[name]) < 0.05 * VALUES.standard_error).all(), name
