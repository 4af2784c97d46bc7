"""The lists of dependencies agree, and `make env` gets an environment wherever there can be one."""

import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
PINS = {
    canonicalize_name(name): version
    for name, version in re.findall(r"^(\S+)==(\S+)$", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
}
OLDEST = PROJECT["requires-python"].removeprefix(">=")


def test_the_conda_environment_follows_pyproject():
    *from_conda, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    listed = {*from_conda, *from_pip["pip"]} - {"pip", "-e ."}
    assert listed == {f"python>={OLDEST}", *PROJECT["dependencies"], *EXTRAS["dask"], *EXTRAS["test"]}


def undeclared(sources, requirements):
    """The top-level modules that these sources import, and that neither Python nor a required package provides."""
    names = {canonicalize_name(Requirement(each).name) for each in requirements}
    providers, imported = metadata.packages_distributions(), set()
    for node in (node for source in sources for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.Import):
            imported |= {alias.name.partition(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            imported.add(node.module.partition(".")[0])
    imported -= {"motorlib", *sys.stdlib_module_names}
    return {module for module in imported if not names & set(map(canonicalize_name, providers.get(module, [module])))}


def test_whatever_is_imported_is_declared():
    library = [path.read_text("utf-8") for path in (ROOT / "motorlib").rglob("*.py")]
    assert undeclared(library, PROJECT["dependencies"]) == {"distributed"}  # which is the `dask` extra

    cells = [cell for path in (ROOT / "notebooks").glob("*.ipynb") for cell in nbformat.read(path, 4).cells]
    code = [re.sub(r"(?m)^[%!].*", "", cell.source) for cell in cells if cell.cell_type == "code"]
    assert undeclared(code, PROJECT["dependencies"]) == set()

    # Benchmarks may compare with packages that are no part of the project.
    tests = [path.read_text("utf-8") for path in (ROOT / "tests").rglob("*.py") if "benchmarks" not in path.parts]
    own_modules = {path.stem for path in (ROOT / "tests").iterdir()}
    assert undeclared(tests, sum(EXTRAS.values(), PROJECT["dependencies"])) <= own_modules


def test_every_dependency_is_pinned_within_its_range():
    for requirement in map(Requirement, sum(EXTRAS.values(), PROJECT["dependencies"])):
        assert PINS[canonicalize_name(requirement.name)] in requirement.specifier


@pytest.mark.parametrize("python", [f"{OLDEST}.0", "3.11.2", "3.12.0", "3.13.0", "3.14.0"])
def test_the_pins_accept_every_python_that_the_readme_promises(python):
    assert f"Python {OLDEST} or later" in " ".join((ROOT / "README.md").read_text("utf-8").split())
    installed = {canonicalize_name(each.name): each for each in metadata.distributions()}
    pinned = [installed[name] for name in PINS if name in installed]
    if any(each.version != PINS[canonicalize_name(each.name)] for each in pinned):
        assert not (os.environ.get("CI") and sys.prefix == str(ROOT / ".venv")), "the pins did not install"
        pytest.skip("this environment was not made from the pins")
    assert len(pinned) > 100
    assert [each.name for each in pinned if python not in SpecifierSet(each.metadata.get("Requires-Python", ""))] == []


def test_nbconvert_is_new_enough_for_mistune():
    [nbconvert] = [each for each in map(Requirement, PROJECT["dependencies"]) if each.name == "nbconvert"]
    assert "7.16.4" not in nbconvert.specifier


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(("refused", "installs", "works"), [("nothing", 1, True), ("-c", 2, True), ("pip", 2, False)])
def test_make_falls_back_to_the_ranges_and_says_so(tmp_path, refused, installs, works):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    # The environment's Python, which notes each call and fails when it is given one word.
    (python := tmp_path / ".venv" / "bin" / "python").parent.mkdir(parents=True)
    python.write_text(f'#!/bin/sh\necho "$*" >> calls\ncase " $* " in *" {refused} "*) exit 1;; esac\n')
    python.chmod(0o755)
    done = subprocess.run(["make", "env", "PYTHON=true"], cwd=tmp_path, capture_output=True, text=True)

    calls = (tmp_path / "calls").read_text().splitlines()
    assert ["constraints.txt" in call for call in calls] == [True, False][:installs]
    assert ("pinned versions do not install" in done.stdout) == (installs == 2)
    assert (done.returncode == 0) == (tmp_path / ".venv" / ".installed").exists() == works
