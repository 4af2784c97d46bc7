"""The book's front page: the folder's index.md with the first figure, and the chapters by part."""

import json
import re
import string
from typing import Any

from ...workbook.chapters import is_shipped

_TITLE = "# Cargo transport by teams of molecular motors"
_FIRST_FIGURE = "<!-- first figure -->"  # in index.md, where the book's first figure is to go
# The numbers of each part's chapters, in the order in which they are read.
_PARTS = {
    "The paper": (*range(8), 18, 19),
    "Beyond the paper": (*range(8, 15), 16),
    "Motors and measurements": (20, 15, 17, 21),
}
_REFERENCE = ("glossary", "notation", "open_problems", "references")


def front_page(chapters: dict[str, Any], pages: dict[str, str]) -> str:
    """Return the front page as MyST Markdown. `chapters` are notebooks and `pages` are Markdown, by file stem."""
    text = pages.get("index", f"{_TITLE}\n\n{_FIRST_FIGURE}")
    blocks = [text.replace(_FIRST_FIGURE, _first_figure(chapters), 1)]
    parts = _parts(list(chapters))
    parts["Reference"] = [stem for stem in dict.fromkeys([*_REFERENCE, *pages]) if stem in pages and stem != "index"]
    for caption, stems in parts.items():
        if stems:
            blocks.append("\n".join(["```{toctree}", f":caption: {caption}", ":maxdepth: 1", "", *stems, "```"]))
    return "\n\n".join(blocks) + "\n"


def notebook_file(stem: str) -> str:
    """Return the name of the notebook that a page offers. One that is the front page is a report that stands alone."""
    return "report.ipynb" if stem == "index" else f"{stem}.ipynb"


def as_markdown(text: str) -> str:
    """Return the text on one line, escaped so that none of it is read as markup."""
    return re.sub(f"[{re.escape(string.punctuation)}]", r"\\\g<0>", " ".join(text.split()))


def _parts(stems: list[str]) -> dict[str, list[str]]:
    """Return the chapters under each part's caption. A folder with none of the workbook's chapters has one part."""
    if not any(is_shipped(f"{stem}.ipynb") for stem in stems):
        return {"Chapters": stems}
    parts = {
        caption: [stem for number in numbers for stem in stems if stem.startswith(f"{number:02}")]
        for caption, numbers in _PARTS.items()
    }
    placed = [stem for part in parts.values() for stem in part]
    return parts | {"More chapters": [stem for stem in stems if stem not in placed]}


def _first_figure(chapters: dict[str, Any]) -> str:
    """Return Markdown that shows the chapters' first picture, or plays it if it is an animation, or "" if none."""
    for cell in (cell for notebook in chapters.values() for cell in notebook.cells):
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "image/png" in data and "text/html" in data:
                return f"````{{raw}} html\n{data['text/html']}\n````"
            if "image/png" in data:
                alt = " ".join(str(cell.metadata.get("alt", "The book's first figure")).split())
                # A directive, since myst-parser 5.0 drops the escaped punctuation in ![alt](...).
                option = f":alt: {json.dumps(alt, ensure_ascii=False)}"
                return f"```{{image}} data:image/png;base64,{''.join(data['image/png'].split())}\n{option}\n```"
    return ""
