"""Where the workbook's own notebooks are, how to recognise them, and which parameters their prose describes."""

import json
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

# These two may be in the environment of a chapter that `motorlib run` executes.
FOR_PAGES = "MOTORLIB_FOR_PAGES"  # it is being run to make its page
NEW_DEFAULTS = "MOTORLIB_NEW_DEFAULTS"  # its present parameters are being recorded as those that its prose describes
# In the metadata of a parameters cell: its source at the last refresh, which a reader's edit does not change.
DESCRIBED = "described_parameters"
# The kind of output that holds an explorer's pictures for a page. JupyterLab ignores it.
FRAMES = "application/vnd.motorlib.frames+json"


def shipped_notebooks() -> Path:
    """Return the folder of the workbook's own notebooks: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"


def chapters_in(folder: Path) -> list[Path]:
    """Return the folder's notebooks whose names begin with two digits, in order."""
    return sorted(folder.glob("[0-9][0-9]*.ipynb"))


def is_shipped(name: str) -> bool:
    """Return whether the workbook has a file of this name, of which a user's may be an edited copy."""
    return (shipped_notebooks() / name).is_file()


def is_unedited(path: Path) -> bool:
    """Return whether a file is the workbook's own file of that name, byte for byte."""
    return is_shipped(path.name) and path.read_bytes() == (shipped_notebooks() / path.name).read_bytes()


def parameters_cell(notebook: Any) -> Any:
    """Return a notebook's first cell that is tagged "parameters", or None."""
    return next((cell for cell in notebook["cells"] if "parameters" in cell["metadata"].get("tags", [])), None)


def described_parameters(notebook: Any) -> str:
    """Return code that sets the parameters which a notebook's prose describes: as recorded, or else as they stand."""
    cell = parameters_cell(notebook)
    return "".join(cell["metadata"].get(DESCRIBED, cell["source"])) if cell else ""


def running_chapter(cell_source: str) -> Any:
    """Return the contents of the workbook's chapter that has this cell, or None if none has.

    A kernel does not know its notebook's name, but it does run in its folder, where a reader's own copy would be.
    """
    shipped = _shipped_chapter_with(cell_source.strip())
    if shipped is None:
        return None
    with suppress(OSError, ValueError):
        return json.loads(Path(shipped.name).read_bytes())
    return json.loads(shipped.read_bytes())


@cache
def _shipped_chapter_with(cell_source: str) -> Path | None:
    """Return the path of the workbook's first chapter that has a cell with this source, or None."""
    for path in chapters_in(shipped_notebooks()):
        if any("".join(cell["source"]).strip() == cell_source for cell in json.loads(path.read_bytes())["cells"]):
            return path
    return None
