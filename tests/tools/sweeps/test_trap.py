"""A stationary trap in parameters, sweeps and chapters. Nothing may ignore its stiffness silently."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from support import K1, K2, ROOT, write_notebook

import motorlib as ml
from motorlib import workbook as wb
from motorlib.tools.cli import main
from motorlib.tools.parameter_file import parameter_text, read_parameters
from motorlib.tools.running.execution import read_notebook

pytestmark = pytest.mark.usefixtures("warm_kernel", "known_figures")
TRAPPED = ml.Team([K1, K2], trap_stiffness=0.05)
SETTINGS = "from motorlib import workbook as wb\nwb.settings(trap_force=trap_force)"


def test_the_stiffness_takes_units_and_comes_back_from_every_description(tmp_path):
    given = wb.settings(trap_stiffness="50 pN/µm", peak_window="20 ms")
    assert given.team == given.pair() == given.pair(hookean=True) == TRAPPED and given.simulation["peak_window"] == 0.02
    assert wb.settings(**given.as_parameters()) == given
    (path := tmp_path / "p.yaml").write_text(parameter_text(TRAPPED), "utf-8")
    assert wb.settings(**read_parameters(path)).team == TRAPPED
    assert not {"trap_stiffness", "peak_window"} & {*wb.settings().as_parameters(), *wb.settings().simulation}


@pytest.mark.parametrize(
    "line", ["trap_stiffness: -0.1", "trap_stiffness: 0.1 pN", "trap_stiffness: [1, 2]", "peak_window: 0"]
)
def test_a_bad_value_is_refused_with_its_line(tmp_path, line):
    (path := tmp_path / "p.yaml").write_text(f"trap_force: 0\n{line}\n")
    with pytest.raises((ValueError, TypeError), match=f"line 2: .*{line.partition(':')[0]}"):
        wb.sweep(tmp_path / "out", parameters_file=path)


def test_a_chapter_without_a_trap_says_so_on_its_page(tmp_path, capsys):
    write_notebook(tmp_path / "01_clamp.ipynb", "trap_force = 0")
    write_notebook(tmp_path / "02_trap.ipynb", "trap_stiffness = 0", "assert trap_stiffness == 0.1")
    (tmp_path / "p.yaml").write_text("trap_stiffness: 100 pN/um\n")
    assert main(["run", str(tmp_path), "--out", str(out := tmp_path / "out"), "-f", str(tmp_path / "p.yaml")]) == 0
    assert ["constant load" in page.read_text("utf-8") for page in sorted(out.glob("0*.html"))] == [True, False]
    assert "01_clamp does not use the trap_stiffness" in capsys.readouterr().err


def test_a_notebook_may_have_the_names_in_a_sense_of_its_own(tmp_path):
    declared = "trap_force = 0\ntrap_stiffness = 1\npeak_window = 1"
    own = write_notebook(tmp_path / "own.ipynb", declared, "assert (trap_stiffness, peak_window) == (250, [1, 2])")
    (tmp_path / "p.yaml").write_text("trap_stiffness: 250\npeak_window: [1, 2]\n")
    assert wb.sweep(tmp_path / "out", notebook=own, parameters_file=tmp_path / "p.yaml", trap_force=1).points


def test_a_sweep_in_a_trap_holds_what_direct_calls_give(tmp_path):
    typed = "--trap-stiffness 50 pN/um --peak-window 20 ms --n-runs 100 --motors kinesin-1 kinesin-2 --motors kinesin-2"
    assert main(["sweep", "--out", str(tmp_path), *typed.split()]) == 0
    done, runs = wb.load_sweep(tmp_path), ml.simulate(TRAPPED, 100, 1, peak_window=0.02)
    stored, found = done.points[0].runs(), ml.estimate(runs)
    np.testing.assert_array_equal([stored.end_force, stored.peak_force], [runs.end_force, runs.peak_force])
    assert ml.estimate(stored).end_force == found.end_force

    table = pd.read_csv(tmp_path / "summary.csv")
    released = pd.read_csv(ROOT / "tests" / "released" / "sweep-format-1" / "summary.csv")
    assert list(table) == [*released, "trap_stiffness", "end_force", "end_force_se"]
    slow, theory, simulation = table.head(3).itertuples()
    assert np.isnan(slow.end_force) and "constant load" in slow.warnings
    assert (theory.trap_stiffness, theory.end_force) == pytest.approx((0.05, ml.predict(TRAPPED).end_force))
    assert (simulation.end_force, simulation.end_force_se) == pytest.approx((found.end_force, found.errors.end_force))

    done.plot()
    assert plt.gcf().axes[0].get_ylabel() == "end force (pN)"
    plt.close()
    with pytest.raises(ValueError, match="trap_stiffness is 0.05 there and 0.0 here"):
        wb.sweep(tmp_path, trap_force=0, n_runs=100, peak_window=0.02, motors=[[K1, K2], [K2]])


@pytest.mark.parametrize(("stiffness", "stops"), [(0, False), ("0.1 pN/nm", True)])
def test_papermill_cannot_give_a_stiffness_to_a_notebook_that_has_none(tmp_path, warm_kernel, stiffness, stops):
    notebook = read_notebook(write_notebook(tmp_path / "own.ipynb", "trap_force = 0", SETTINGS))
    error = warm_kernel.execute(notebook, {"trap_stiffness": stiffness}).error
    assert "does not declare trap_stiffness" in error if stops else error is None


def test_nor_can_a_sweep(tmp_path):
    own = write_notebook(tmp_path / "own.ipynb", "trap_force = 0")
    with pytest.raises(ValueError, match="does not declare trap_stiffness"):
        wb.sweep(tmp_path / "out", notebook=own, trap_force=1, trap_stiffness=0.1)
