"""Programs written against a release still work. Its folder holds its interface, and the code of its notebooks."""

import json
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from support import ROOT

import motorlib as ml
from motorlib import workbook as wb

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/interface.json"))
SLOW = {"1.0.0": ("07", "08", "09", "10", "11"), "1.1.0": ("12", "14", "15"), "1.2.0": ("15", "16", "17")}
PROGRAMS = [
    pytest.param(path, id=f"{release}-{path.stem}", marks=[pytest.mark.slow] * path.stem.startswith(SLOW[release]))
    for release in RELEASES
    for path in sorted((HERE / release / "programs").glob("*.py"))
]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(scope="module")
def today():
    return runpy.run_path(HERE / "interface.py")["interface"]()


@pytest.fixture(params=RELEASES)
def released(request):
    return json.loads((HERE / request.param / "interface.json").read_text("utf-8"))


@pytest.mark.parametrize("kind", ["names", "attributes", "flags", "notebooks"])
def test_no_name_has_gone(released, today, kind):
    gone = [
        (owner, name) for owner, names in released[kind].items() for name in names if name not in today[kind][owner]
    ]
    assert gone == []


def broken_calls(old, new):
    """Why a call that fitted the `old` arguments might fail, or mean something else, with the `new`."""
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in by_name:
            yield f"{name} has gone"
            continue
        new_place, new_kind, new_default = by_name.pop(name)
        if kind in POSITIONAL and (new_place, new_kind) != (place, kind):
            yield f"{name} has moved"
        if default is not None and new_default != default:
            yield f"{name} has another default"
    for name, (_, kind, default) in by_name.items():
        if default is None and not kind.startswith("VAR"):
            yield f"{name} is newly required"


def test_every_call_still_fits(released, today):
    found = {name: list(broken_calls(old, today["arguments"][name])) for name, old in released["arguments"].items()}
    assert {name: reasons for name, reasons in found.items() if reasons} == {}


def test_a_changed_signature_would_be_noticed():
    old = [["a", POSITIONAL[1], None], ["b", POSITIONAL[1], "1"], ["c", "KEYWORD_ONLY", "2"]]
    new = [["d", POSITIONAL[1], None], ["b", POSITIONAL[1], "3"], ["a", "KEYWORD_ONLY", None]]
    assert list(broken_calls(old, new)) == ["a has moved", "b has another default", "c has gone", "d is newly required"]


def uncorrected_kinesin():
    variables = {}
    exec(
        re.search(r"```python\n(.*?)```", (ROOT / "docs" / "upgrading.md").read_text("utf-8"), re.DOTALL)[1], variables
    )
    return variables["old"]


def test_the_upgrade_note_spells_out_the_released_preset():
    point = wb.load_sweep(HERE / "1.1.0" / "kinesin-sweep").points[0]
    assert wb.settings(**point.parameters).team.motors[0] == uncorrected_kinesin() != ml.KINESIN_1_FITTED


@pytest.mark.parametrize("path", PROGRAMS)
def test_a_released_notebooks_code_runs_and_its_assertions_hold(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if (data := path.parents[1] / "data").exists():
        shutil.copytree(data, "data")
    if path.match("1.1.0/programs/15_*"):
        # It asserts that the preset is its own fit, which was a wrong result. See docs/upgrading.md.
        monkeypatch.setattr(ml, "KINESIN_1_FITTED", uncorrected_kinesin())
    parameters, *cells = path.read_text("utf-8").split("# %%\n")[1:]
    variables = {}
    exec(parameters, variables)
    if path.parents[1].name == "1.0.0":  # later chapters assert things that take their full number of runs
        variables["n_runs"] = 100
    for number, cell in enumerate(cells, 2):
        exec(compile(cell, f"{path.stem}, code cell {number}", "exec"), variables)
        plt.close("all")
    given = variables["given"][0] if path.match("1.2.0/programs/fit.py") else variables["given"]  # one for each table
    assert given.team.trap_force == variables.get("trap_force", 0)


def test_a_script_that_a_release_installed_still_runs(tmp_path):
    script = "import sys; from motorlib.workbook.cli import main; sys.exit(main())"
    assert subprocess.run([sys.executable, "-c", script, "init", tmp_path], capture_output=True).returncode == 0
    assert (tmp_path / "point.ipynb").is_file()
