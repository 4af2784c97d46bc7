"""What holds the project together: its lists of dependencies, its layers, and notebooks that nbval really tests."""

import ast
import re
import subprocess
import sys
import tomllib

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]


def test_the_conda_environment_follows_pyproject():
    listed = {
        item
        for item in yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
        if item != "pip" and isinstance(item, str)
    }
    assert listed == {f"python{PROJECT['requires-python']}", *PROJECT["dependencies"], *EXTRAS["dask"], *EXTRAS["test"]}


def test_every_dependency_is_pinned_within_its_range():
    pins = re.findall(r"^(\S+)==(\S+)$", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
    versions = {canonicalize_name(name): version for name, version in pins}
    for requirement in map(Requirement, sum(EXTRAS.values(), PROJECT["dependencies"])):
        assert versions[requirement.name] in requirement.specifier


@pytest.mark.parametrize(
    ("layer", "barred"),
    [("model", "theory simulation workbook"), ("theory", "simulation workbook"), ("simulation", "theory workbook")],
)
def test_imports_run_one_way(layer, barred):
    for path in (ROOT / "motorlib" / layer).glob("*.py"):
        imports = [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)]
        assert not {part for node in imports for part in (node.module or "").split(".")} & set(barred.split()), path


def test_the_library_loads_neither_matplotlib_nor_jupyter():
    script = "import sys; from motorlib import *; assert not {'matplotlib', 'IPython', 'nbformat'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_nbval_compares_every_cell_but_the_explorers(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in cells), "run `make refresh`"
    assert [
        cell.metadata.get("tags") for cell in cells if "wb.explore(" not in cell.source and cell.metadata.get("tags")
    ] == [["parameters"]]


@pytest.mark.parametrize(
    "path", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda path: path.stem
)
def test_the_manuals_links_resolve_and_its_python_runs(path, tmp_path):
    text = path.read_text("utf-8")
    assert [link for link in re.findall(r"\]\(([^)#]+)", text) if not (path.parent / link).exists()] == []
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        subprocess.run([sys.executable, "-c", example], cwd=tmp_path, check=True)
