"""The shipped file of Gicking's motors holds the motors of chapter 21."""

import re

import nbformat
import pytest
import yaml
from support import ROOT

import motorlib as ml
from motorlib import workbook as wb


def test_the_file_and_the_chapter_have_the_same_motors():
    cells = nbformat.read(ROOT / "notebooks/21_kinesin_against_dynein.ipynb", 4).cells
    chapter = {"ml": ml, "wb": wb}
    exec(next(cell.source for cell in cells if cell.source.startswith("def stepper")), chapter)
    text = (ROOT / "notebooks/gicking.yaml").read_text("utf-8")
    team = wb.settings(**yaml.safe_load(text)).team

    expected = [chapter["KINESINS"][0], chapter["DYNEIN"]]
    rounded = {
        f"motor{i + 1}.force_velocity.slowest": round(m.force_velocity.slowest, 5) for i, m in enumerate(expected)
    }
    assert team == ml.Team(expected).with_values(rounded)

    table = [map(float, row) for row in re.findall(r"(?m)^#   \w+ +(\S+) +(\S+) +(\S+)$", text)]
    for motor, column in zip(chapter["KINESINS"], zip(*table, strict=True), strict=True):
        law = motor.detachment
        numbers = (motor.speed, motor.attachment_rate, motor.force_velocity.slowest, law.rate, law.force)
        assert column == pytest.approx(numbers, abs=1e-5)
