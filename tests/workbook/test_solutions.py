"""The programming exercises of chapters 3 to 6, and chapter 18, which gathers their solutions."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from motorlib import workbook as wb

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"

# In the manner of the chapters' own cells: these use a motor's `direction`, and take D to be an array.
A_READERS_SOLUTIONS = """
from scipy.integrate import cumulative_simpson

def average(m, mean_force, K, kT):
    sigma = m.tether.stiffness * np.sqrt(kT / K)
    def mean(law):
        return np.vectorize(lambda F: thermal_mean(law, m.direction * F, sigma))(mean_force)
    return m.speed * mean(lambda F: m.force_velocity(F / m.stall_force)), mean(m.detachment)

def homogenize(r, G, w, D):
    exponent = cumulative_simpson(G[0] - G[1], x=r, initial=0) / D.sum()
    p = np.exp(exponent - exponent.max())
    p /= p.sum()
    V12 = w @ G @ p
    source = (w @ G - V12) * p
    from_left = cumulative_simpson(source, x=r, initial=0)
    from_right = cumulative_simpson(source[::-1], dx=r[1] - r[0], initial=0)[::-1]
    slope = -np.where(r < r[p.argmax()], from_left, -from_right) / (D.sum() * np.maximum(p, 1e-200))
    return p, V12, D @ np.array([w[0] + slope, w[1] - slope]) ** 2 @ p
"""


def code_cells(chapter):
    (path,) = NOTEBOOKS.glob(f"{chapter}_*.ipynb")
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def functions(chapter):
    code = "\n".join(code_cells(chapter))
    return {node.name: ast.unparse(node) for node in ast.parse(code).body if isinstance(node, ast.FunctionDef)}


@pytest.mark.parametrize(
    ("chapter", "names"),
    [
        ("03", ["average"]),
        ("04", ["homogenize"]),
        ("05", ["switching"]),
        ("06", ["stay", "mix", "kinds_of_cycle", "transport", "renewal"]),
    ],
)
def test_the_hundred_lines_are_the_exercises_solutions(chapter, names):
    solutions, gathered = functions(chapter), functions("18")
    solutions |= {name.removeprefix("book_"): code for name, code in solutions.items() if name.startswith("book_")}
    assert [gathered[name] for name in names] == [solutions[name].replace("book_", "") for name in names]


@pytest.mark.parametrize(
    ("chapter", "name"), [("03", "average"), ("04", "homogenize"), ("05", "switching"), ("06", "renewal")]
)
def test_an_exercises_check_tests_the_students_own_function(chapter, name, capsys):
    cells = code_cells(chapter)
    starter = next(k for k, cell in enumerate(cells) if cell.startswith(f"def {name}("))
    # The chapter's imports, functions and unlike pair, without its simulations and figures.
    names = {"kT": 4.1}
    for node in ast.parse("\n".join(cells[:starter])).body:
        is_definition = isinstance(node, ast.Import | ast.ImportFrom | ast.FunctionDef)
        if is_definition or ast.unparse(node).startswith(("soft =", "unlike =")):
            exec(ast.unparse(node), names)

    def run_all(students_cell):
        exec("\n".join([students_cell, *cells[starter + 1 :]]), names)
        return capsys.readouterr().out

    assert run_all(cells[starter]).startswith("Not written yet")
    assert names["check"](names[name]).startswith("Not written yet")  # the book's solution has not replaced it
    assert run_all(f"{name} = book_{name}") == "Correct.\n"

    right = names[f"book_{name}"]

    def wrong(*arguments):
        found = right(*arguments)
        if isinstance(found, dict):
            return {statistic: 1.02 * value for statistic, value in found.items()}
        return [1.02 * value for value in found]

    names["wrong"] = wrong
    with pytest.raises(AssertionError):
        run_all(f"{name} = wrong")


def test_a_readers_own_solutions_pass_the_checks_of_chapter_18():
    cells = [cell for cell in code_cells("18") if not re.search(r"numba\.|simulate\(|measure\(|simulated", cell)]
    after_ours = 1 + next(k for k, cell in enumerate(cells) if "def predict(" in cell)
    cells[after_ours:after_ours] = [functions("03")["thermal_mean"], A_READERS_SOLUTIONS]
    names = {}
    exec("\n".join(cells), names)
    assert names["theory"]["velocity"] == pytest.approx(675, abs=0.5)  # Table 4


@pytest.mark.slow
def test_chapter_18_runs_without_motorlib():
    script = "\n".join(["import sys; sys.modules['motorlib'] = None", *code_cells("18"), "assert not has_motorlib"])
    done = subprocess.run([sys.executable, "-X", "utf8", "-c", script], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert "674.8" in done.stdout and "second pair" in done.stdout


def test_chapter_18_quotes_table_4_as_the_library_holds_it():
    (cell,) = [cell for cell in code_cells("18") if "PRINTED = " in cell]
    quoted = ast.literal_eval(ast.parse(cell).body[0].value)
    for name, values in quoted.items():
        paper = wb.published_tables()[("double_exponential", "kinesin-2/kinesin-2", -5.0), name]
        assert values == pytest.approx((paper.theory, paper.rounding, paper.simulation, paper.standard_error))
