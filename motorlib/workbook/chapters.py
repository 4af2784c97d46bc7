"""Where the workbook's own notebooks are, and how to recognise them."""

import json
from functools import cache
from pathlib import Path

FOR_PAGES = "MOTORLIB_FOR_PAGES"  # in the environment of a chapter that is being run to make its page
# The kind of output that holds an explorer's pictures for a page. JupyterLab ignores it.
FRAMES = "application/vnd.motorlib.frames+json"


def shipped_notebooks() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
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
