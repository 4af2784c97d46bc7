"""What holds the project together: its layers, its docstrings, and notebooks that nbval really tests."""

import ast
import graphlib
import inspect
import re
import shutil
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from support import ROOT

import motorlib as ml
from motorlib import workbook as wb
from motorlib.tools.book.contents import _PARTS

MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# What each layer may import, besides itself and the two that only show things.
LAYERS = {
    "display": [],
    "progress": [],
    "model": [],
    "theory": ["model"],
    "simulation": ["model"],
    "inference": ["model", "theory"],
    "motorlib": ["model", "theory", "simulation", "inference"],  # the package's own __init__
    "workbook": ["model", "theory", "simulation", "inference", "motorlib"],
    "tools": ["model", "theory", "simulation", "inference", "motorlib", "workbook"],
    "__main__": ["tools"],
}
# These two only pass released names on: the lazy stub behind `wb.sweep`, and the module that installed scripts import.
FORWARDING = ("motorlib.workbook", "motorlib.workbook.cli")


def sources():
    paths = [*(ROOT / "motorlib").rglob("*.py"), *(ROOT / "motorlib").rglob("*.pyi")]
    return {path.relative_to(ROOT): path.read_text("utf-8") for path in paths}


def module_name(path):
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")


def imports(files):
    """The package's modules that each one imports, wherever in the file and for whatever purpose.

    A package counts as a module. What its stub imports is loaded on first use, and counts too.
    """
    graph = {module_name(path): set() for path in files}
    for path, text in files.items():
        named = []
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                named += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), ".".join(path.parent.parts))
                named += [name if (name := f"{source}.{alias.name}") in graph else source for alias in node.names]
        graph[module_name(path)] |= set(named) & set(graph)
    return graph


def wrong_way(files):
    def layer(module):
        return module.removeprefix("motorlib.").partition(".")[0]

    return [
        (module, name)
        for module, imported in imports(files).items()
        for name in sorted(imported)
        if layer(name) not in (layer(module), "display", "progress", *LAYERS[layer(module)])
        and not (module in FORWARDING and layer(name) == "tools")
    ]


def test_imports_run_one_way():
    assert wrong_way(sources()) == []


@pytest.mark.parametrize(
    ("path", "line", "imported"),
    [
        ("theory/new.py", "from ..workbook import sweep", "motorlib.workbook"),
        ("theory/new.py", "from .. import workbook", "motorlib.workbook"),
        ("theory/new.py", "from .. import simulate", "motorlib"),
        ("theory/new.py", "def late():\n    import motorlib.simulation", "motorlib.simulation"),
        ("model/__init__.py", "from ..theory import prediction", "motorlib.theory.prediction"),
        ("workbook/drawing/new.py", "from ...tools.book import frames", "motorlib.tools.book.frames"),
        ("workbook/new.py", "def late():\n    from ..tools.files import user_path", "motorlib.tools.files"),
        ("__init__.pyi", "from .workbook import sweep", "motorlib.workbook"),
    ],
)
def test_an_import_the_wrong_way_would_be_noticed(path, line, imported):
    path = Path("motorlib", path)
    assert wrong_way(dict.fromkeys(sources(), "") | {path: line}) == [(module_name(path), imported)]


def test_no_modules_import_each_other_in_a_circle():
    order = list(graphlib.TopologicalSorter(imports(sources())).static_order())
    assert order.index("motorlib.tools.sweeps.results") < order.index("motorlib.tools.sweeps.summary")


def test_every_public_name_has_a_docstring_of_its_own():
    def is_documented(value):
        # A dataclass without one is given its signature, and a class would otherwise show its parent's.
        return value.__doc__ and not value.__doc__.startswith(f"{value.__name__}(")

    public = [getattr(package, name) for package in (ml, wb) for name in package.__all__]
    described = [value for value in public if inspect.isclass(value) or inspect.isroutine(value)]
    assert len(described) > 40 and [value.__name__ for value in described if not is_documented(value)] == []


def test_the_library_loads_neither_matplotlib_nor_pandas_nor_jupyter():
    heavy = {"matplotlib", "pandas", "IPython", "nbformat"}
    script = f"import sys; from motorlib import *; assert not {heavy} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_what_the_workbook_defines_loads_no_tool():
    modules = [module for module in imports(sources()) if module.startswith("motorlib.workbook.")]
    own = ", ".join(module for module in modules if module not in FORWARDING)
    script = f"import sys, {own}; assert not any(name.startswith('motorlib.tools.') for name in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_nbval_compares_every_cell_but_the_explorers_and_animations(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in cells), "run `make refresh`"
    compared = [cell for cell in cells if not re.search(r"wb\.(explore|animate)\(", cell.source)]
    tags = [tag for cell in compared for tag in cell.metadata.get("tags", [])]
    assert [tag for tag in tags if tag not in ("answer-check", "result")] == ["parameters"]
    # nbval also obeys comments, and a skipped explorer could raise unnoticed.
    assert not any("NBVAL_" in cell.source or "nbval-skip" in cell.metadata.get("tags", []) for cell in cells)


@pytest.mark.parametrize("path", MANUAL, ids=lambda path: path.stem)
def test_the_manuals_links_resolve(path):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", path.read_text("utf-8"))
    assert [link for link in links if not (path.parent / link).exists()] == []


@pytest.mark.parametrize("path", MANUAL, ids=lambda path: path.stem)
def test_the_manuals_python_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = path.read_text("utf-8")
    shutil.copytree(ROOT / "notebooks/data", tmp_path / "data")  # as `motorlib init` would
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(compile(example, path.name, "exec"), {})
        plt.close("all")


def test_the_readme_the_front_page_and_the_introduction_give_the_same_routes_and_parts():
    cells = nbformat.read(ROOT / "notebooks/00_introduction.ipynb", 4).cells
    introduction = "\n".join(cell.source for cell in cells)
    readme, front_page = ((ROOT / name).read_text("utf-8") for name in ("README.md", "notebooks/index.md"))
    routes = [re.findall(r"(?m)^- \*\*An? \w+\*\* reads .*", text) for text in (readme, front_page, introduction)]
    assert len(routes[0]) == 3 and routes[0] == routes[1] == routes[2]

    header, _, *rows = [
        line.split("|")[1:-1] for line in re.search(r"\| The paper \|.*?\n\n", readme, re.S)[0].split("\n")
    ]
    for column, title in enumerate(header):
        listed = [int(number) for row in filter(None, rows) for number in re.findall(r"\[(\d+)\. ", row[column])]
        table = re.search(rf"\|{title}\|.*?\n\n", introduction, re.S)[0]
        assert [int(number) for number in re.findall(r"\[(\d+)\. ", table)] == [each for each in listed if each]
        assert listed == list(_PARTS[title.strip()])
