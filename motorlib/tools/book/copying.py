"""`motorlib init`: copying the workbook into a user's folder."""

from collections.abc import Iterator
from pathlib import Path

from ...workbook.chapters import shipped_notebooks
from ..files import write_atomically

# What a checkout's own use leaves beside the chapters.
_LEFTOVERS = ("build", "sweeps", "fits", "__pycache__")
_SHIPPED = (".ipynb", ".md", ".yaml", ".csv", ".png", ".svg")


def copy_workbook(folder: Path) -> Iterator[tuple[str, str]]:
    """Copy the notebooks, pages, examples and data that `folder` lacks, and say what became of each file."""
    for name in _shipped_files():
        content = (shipped_notebooks() / name).read_bytes()
        target = folder / name
        if not (target.exists() or target.is_symlink()):
            write_atomically(target, content)
            yield name.as_posix(), "copied"
        else:
            same = target.is_file() and target.read_bytes() == content
            yield name.as_posix(), "already there" if same else "kept yours, which differs"


def _shipped_files() -> list[Path]:
    """Return the paths of the workbook's files, relative to its folder."""
    home = shipped_notebooks()
    names = [path.relative_to(home) for path in home.rglob("*") if path.suffix in _SHIPPED]
    return sorted(name for name in names if not any(part[0] == "." or part in _LEFTOVERS for part in name.parts))
