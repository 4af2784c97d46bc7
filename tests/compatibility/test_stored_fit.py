"""The files of a released fit still open, and the command that wrote them still writes their like.

The command of 1.1.0 is the documented example, so `tests/tools/test_fit_command.py` runs that one.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import assert_same_fitted_table

from motorlib import workbook as wb
from motorlib.tools.cli import main
from motorlib.tools.parameter_file import read_parameters

RELEASE = Path(__file__).parent / "1.1.0"
JOINT = RELEASE.with_name("1.2.0") / "joint-fit"
VALUES = pd.read_csv(RELEASE / "fit" / "fitted.csv", index_col="parameter")


def test_its_parameter_file_sweeps_the_fitted_motor(tmp_path, warm_kernel):
    [point] = wb.sweep(tmp_path / "sweep", parameters_file=RELEASE / "fit" / "fitted.yaml", n_runs=0).points
    [motor] = wb.settings(**point.parameters).team.motors
    found = [motor.speed, motor.stall_force, motor.detachment.rate, motor.detachment.force]
    assert motor.name == "my motor" and found == pytest.approx(list(VALUES.value), rel=1e-12)


def test_a_joint_fits_parameter_files_give_its_teams():
    values = pd.read_csv(JOINT / "fitted.csv", index_col="parameter").value
    lone, pair = (wb.settings(**read_parameters(JOINT / name)).team for name in ("fitted.yaml", "fitted_2.yaml"))
    [motor] = lone.motors
    assert pair.motors == (motor, motor)
    assert [motor.attachment_rate, motor.detachment.assisting_rate] == pytest.approx(list(values), rel=1e-12)


@pytest.mark.slow
def test_the_same_joint_command_gives_the_same_table_over_the_old_folder(tmp_path):
    out, data = shutil.copytree(JOINT, tmp_path / "joint"), JOINT.with_name("data")
    words = [data / "singles.csv", "--motors", "kinesin-2", "--and", data / "pairs.csv", "--team", 1, 1, "--out", out]
    (out / "fitted.csv").write_text("to be replaced")
    assert main(["fit", *map(str, words), "--free", "attachment_rate", "detachment.assisting_rate", "--overwrite"]) == 0
    assert_same_fitted_table(out, JOINT)
