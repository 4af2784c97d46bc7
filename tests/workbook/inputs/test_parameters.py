from dataclasses import replace

import pytest
from scipy.optimize import brentq
from support import K1, K2, write_notebook

from motorlib import workbook as wb
from motorlib.tools import cli
from motorlib.tools.running.execution import execute, read_notebook
from motorlib.tools.sweeps import runner
from motorlib.tools.sweeps.plan import make_plan


def test_values_arrive_from_papermill_as_text():
    given = wb.settings(trap_force="1e0", motors="('kinesin-2', 'kinesin-1')", n_runs="1e3", dt="None", start="1,0")
    assert (given.team.trap_force, given.team.motors, given.n_runs, given.dt) == (1, (K2, K1), 1000, None)


def test_methods_are_stored_only_when_they_are_not_the_default():
    assert "methods" not in wb.settings(methods="Finite rate, slow-switching").as_parameters()
    given = wb.settings(methods=["unreduced", "finite_rate"])
    assert given.as_parameters()["methods"] == ["finite_rate", "unreduced"]
    assert wb.settings(**given.as_parameters()) == given


def test_a_notebooks_own_parameter_takes_units_too():
    assert wb.quantity("rest_length", "0.04 µm", "nm") == wb.quantity("rest_length", 40, "nm") == 40


@pytest.mark.parametrize("start", ["1 0", "[True, False]", ["yes", "no"], (1.0, 0.0)])
def test_starting_flags(start):
    assert wb.settings(start=start).start == [1, 0]


def test_a_chapter_on_gliding_motors_replaces_steps_by_their_noise(capsys):
    given = wb.settings(motors=[{"preset": "kinesin-1", "step_size": 8, "speed": -500}, "kinesin-2"])
    assert given.pair() == given.team
    assert given.pair(hookean=True).motors == (replace(K1, speed=-500, diffusivity=2000), K2)
    assert "stepping motors by gliding ones" in capsys.readouterr().out


def test_back_steps_add_to_the_noise_of_the_gliding_motor():
    given = wb.settings(motors=[{"preset": "kinesin-1", "step_size": 8, "speed": -500, "backstep_rate": 5}])
    assert given.pair(hookean=True).motors[0].diffusivity == pytest.approx((500 / 8 + 2 * 5) * 8**2 / 2)


def test_a_worm_like_chain_becomes_a_spring_at_the_teams_thermal_energy():
    def spring(kT, **own):
        chain = {"law": "worm_like_chain", "persistence_length": 2, "contour_length": 60, **own}
        given = wb.settings(motors=[{"preset": "kinesin-1", "tether": chain}], thermal_energy=kT)
        return given.pair(hookean=True).motors[0].tether.stiffness

    # Marko and Siggia's slope is (kT / (2 nm × 60 nm)) (1 / (2 (1 - x)³) + 1), where the force is the stall force.
    x = brentq(lambda x: 8.2 / 2 * (0.25 / (1 - x) ** 2 - 0.25 + x) - 7, 0, 0.99)
    assert spring(8.2) == pytest.approx(8.2 / 120 * (0.5 / (1 - x) ** 3 + 1), rel=0.01)
    assert spring(8.2) == spring(4.1, thermal_energy=8.2) != spring(4.1)


def test_a_chapter_on_pairs_doubles_a_lone_motor_and_refuses_three(capsys):
    assert wb.settings(motors="kinesin-2").pair().motors == (K2, K2)
    assert "two of yours" in capsys.readouterr().out
    with pytest.raises(ValueError, match="two motors"):
        wb.settings(motors="3 x kinesin-2").pair()


def test_options_go_through_the_same_reader(monkeypatch, tmp_path):
    plans = []

    def sweep(out, parameters_file, notebook, jobs, scheduler, **parameters):
        plans.append(make_plan([parameters]))
        raise ValueError("planned")

    monkeypatch.setattr(runner, "sweep", sweep)
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)
    typed = "--trap-force -5pN 2 pN --force-range 0 1e3fN 500fN --motors 2 x kinesin-1 kinesin-2 --max-time 500 ms"
    cli.main(["sweep", "--out", str(tmp_path), *typed.split(), "--trap-force", "0.003 nN", "--n-runs", "10²"])
    plain = {"trap_force": [-5, 0, 0.5, 1, 2, 3], "motors": [K1, K1, K2], "max_time": 0.5, "n_runs": 100}
    assert plans == [make_plan([plain])]


SETTINGS = "from motorlib import workbook as wb\nwb.settings(trap_force=trap_force)"


@pytest.mark.parametrize(
    ("cells", "injected", "refused"),
    [
        (["# Parameters\ntrap_force = 0\noutput = None"], {}, False),
        (["# Parameters\ntrap_force = 0\noutput = None"], {"trap_force": 2}, False),
        (["trap_force = 0"], {"PAPERMILL_INPUT_PATH": "in.ipynb", "PAPERMILL_OUTPUT_PATH": "out.ipynb"}, False),
        (["trap_force = 0", "# Parameters\nwidth = 3"], {"trap_force": 2}, False),
        (["trap_force = 0", "# Parameters\nwidth = 3  # nm"], {}, False),
        (["# Parameters\ntrap_force = 0\noutput = None"], {"trap_forse": 2}, True),
    ],
)
def test_only_papermills_own_cell_is_searched_for_misspellings(tmp_path, cells, injected, refused):
    error = execute(read_notebook(write_notebook(tmp_path / "own.ipynb", *cells, SETTINGS)), injected).error
    assert "did you mean 'trap_force'" in error if refused else error is None
