"""The workbook as a whole: where its files are, and copying them out."""

import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from ..files import write_atomically

FOR_PAGES = "MOTORLIB_FOR_PAGES"  # in the environment of a chapter that is being run to make its page
# What a checkout's own use leaves beside the chapters.
_LEFTOVERS = ("build", "sweeps", "fits", "__pycache__")
_SHIPPED = (".ipynb", ".md", ".yaml", ".csv", ".png", ".svg")


def shipped_notebooks() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    return package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"


def chapters_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("[0-9][0-9]*.ipynb"))


def is_shipped(name: str) -> bool:
    """Whether the workbook has a file of this name, of which a user's may be an edited copy."""
    return (shipped_notebooks() / name).is_file()


@cache
def is_cell_of_a_chapter(source: str) -> bool:
    """A kernel does not know its notebook's name, so the workbook's own chapters are known by their code."""
    notebooks = (json.loads(path.read_bytes()) for path in chapters_in(shipped_notebooks()))
    return any("".join(cell["source"]).strip() == source.strip() for each in notebooks for cell in each["cells"])


def copy_workbook(folder: Path) -> Iterator[tuple[str, str]]:
    """Copy the notebooks, pages, examples and data that `folder` lacks, and say what became of each file."""
    for name in _shipped_files():
        content, target = (shipped_notebooks() / name).read_bytes(), folder / name
        if not (target.exists() or target.is_symlink()):
            write_atomically(target, content)
            yield name.as_posix(), "copied"
        else:
            same = target.is_file() and target.read_bytes() == content
            yield name.as_posix(), "already there" if same else "kept yours, which differs"


def _shipped_files() -> list[Path]:
    home = shipped_notebooks()
    names = [path.relative_to(home) for path in home.rglob("*") if path.suffix in _SHIPPED]
    return sorted(name for name in names if not any(part[0] == "." or part in _LEFTOVERS for part in name.parts))
