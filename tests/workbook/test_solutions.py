"""Chapter 18 says that its functions are the solutions to the exercises of chapters 3 to 6."""

import ast
import re
from pathlib import Path

import nbformat
import pytest

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"

# In the manner of the chapters' own cells: these use a motor's `direction`, and take D to be an array.
A_READERS_SOLUTIONS = """
from scipy.integrate import cumulative_simpson

def average(m, load, K, kT):
    sigma = m.tether.stiffness * np.sqrt(kT / K)
    def mean(law):
        return np.vectorize(lambda F: thermal_mean(law, m.direction * F, sigma))(load)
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
    assert [gathered[name] for name in names] == [solutions[name] for name in names]


def test_a_readers_own_solutions_pass_the_checks_of_chapter_18():
    cells = [cell for cell in code_cells("18") if not re.search(r"numba\.|simulate\(|measure\(", cell)]
    after_ours = 1 + next(k for k, cell in enumerate(cells) if "def predict(" in cell)
    cells[after_ours:after_ours] = [functions("03")["thermal_mean"], A_READERS_SOLUTIONS]
    names = {}
    exec("\n".join(cells), names)
    assert names["theory"]["velocity"] == pytest.approx(675, abs=0.5)  # Table 4
