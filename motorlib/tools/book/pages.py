"""Executed chapters and Markdown pages as a book, written by Sphinx, that needs no network."""

import copy
import io
import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat

from ...workbook.chapters import FRAMES
from ..files import write_atomically
from .contents import as_markdown, front_page, notebook_file
from .frames import frames_as_html

COMPANIONS = ("_images", "_static", "search.html", "searchindex.js")  # written beside any page
_SETTINGS = {
    "project": "Motor workbook",
    "extensions": ["myst_nb", f"{__package__}.sphinx_extension", f"{__package__}.cross_references"],
    "nb_execution_mode": "off",
    "nb_merge_streams": True,
    "nb_render_markdown_format": "myst",  # with tables and maths, as in a Markdown cell
    "myst_enable_extensions": ["amsmath", "dollarmath", "html_image", "strikethrough"],
    "myst_dmath_double_inline": True,
    "myst_dmath_allow_labels": False,
    "myst_heading_anchors": 6,
    "myst_heading_slug_func": "docutils.nodes.make_id",
    "myst_update_mathjax": False,
    "suppress_warnings": ["myst.strikethrough"],  # that it works only in HTML
    "smartquotes": False,
    "html_theme": "sphinx_book_theme",
    "html_title": "Motor workbook",
    "html_copy_source": False,
    "html_use_index": False,
    "html_show_copyright": False,
    "html_context": {"default_mode": "auto"},  # light or dark, as the device is set
    "html_theme_options": {
        "home_page_in_toc": True,
        "use_download_button": False,
        "use_fullscreen_button": False,
        "navbar_persistent": [],  # or there would be two search boxes
        "toc_title": "Sections",
        "footer_content_items": [],
    },
}


def write_pages(chapters: dict[str, Any], out: Path, folder: Path | None = None) -> list[str]:
    """Write each notebook to `out` with its page, NAME.html, and a front page unless one of them is named "index".

    `folder` is where the notebooks live: its Markdown pages join the book, and the files that they link go with it.
    Prints and returns Sphinx's complaints, none of which stops a page from being written.
    """
    pages = _markdown_pages(folder, chapters) if folder else {}
    with tempfile.TemporaryDirectory(prefix="motorlib-") as scratch:
        source = Path(scratch, "source").resolve()
        built = Path(scratch, "html")
        source.mkdir()
        if "index" not in chapters:
            pages["index"] = front_page(chapters, pages)
        for stem, text in pages.items():
            (source / f"{stem}.md").write_text(text, encoding="utf-8")
        for stem, notebook in chapters.items():
            nbformat.write(_for_page(stem, notebook), source / f"{stem}.ipynb")
        complaints = _run_sphinx(source, built, folder)
        unused = shutil.ignore_patterns(".buildinfo", "objects.inv", "_sources", "locales", "*.map")
        shutil.copytree(built, out, ignore=unused, dirs_exist_ok=True, copy_function=shutil.copyfile)
    for stem, notebook in chapters.items():
        name = notebook_file(stem)
        text = nbformat.writes(notebook) + "\n"
        write_atomically(out / name, text)
        write_atomically(out / "_static" / f"{name}.js", f"saveNotebook(...{json.dumps([name, text])})")  # for book.js
    for complaint in complaints:
        print(complaint, file=sys.stderr)
    return complaints


def _run_sphinx(source: Path, built: Path, folder: Path | None) -> list[str]:
    """Build the pages in `source` as HTML in `built`, and return Sphinx's complaints. Links point into `folder`."""
    from sphinx.application import Sphinx
    from sphinx.util.docutils import docutils_namespace, patch_docutils

    complaints = io.StringIO()
    settings = copy.deepcopy(_SETTINGS) | {"workbook_folder": str(folder.resolve()) if folder else ""}
    (source / "conf.py").write_text("".join(f"{name} = {value!a}\n" for name, value in settings.items()))
    with patch_docutils(source), docutils_namespace():
        Sphinx(source, source, built, built.parent / "doctrees", "html", status=None, warning=complaints).build()
    text = re.sub(r"\x1b\[[\d;]*m", "", complaints.getvalue()).replace(f"{source}{os.sep}", "")
    # MyST-NB gives the place of a complaint as 10,000 × the cell's number + the line.
    return re.sub(r"(?m)\.ipynb:(\d+)\d{4}:", r".ipynb, cell \1:", text).splitlines()


def _markdown_pages(folder: Path, chapters: dict[str, Any]) -> dict[str, str]:
    """Return the text of each Markdown file in the folder by its stem, with a title added if it has none."""
    pages = {}
    for path in sorted(folder.glob("[!.]*.md")):
        if path.is_file() and path.stem not in (*chapters, "search"):
            text = path.read_text(encoding="utf-8-sig", errors="replace")
            pages[path.stem] = text if _has_title(text) else f"{_heading(path.stem)}\n\n{text}"
    return pages


def _for_page(stem: str, notebook: Any) -> Any:
    """Return a copy of a notebook for MyST-NB, with a title, its attachments inline and its cells' options set."""
    notebook = copy.deepcopy(notebook)
    notebook.metadata = nbformat.from_dict({"language_info": {"name": "python", "pygments_lexer": "ipython3"}})
    if not any(_has_title(cell.source) for cell in notebook.cells if cell.cell_type == "markdown"):
        notebook = nbformat.v4.upgrade(notebook)  # a new cell has an id, which older notebooks may not
        notebook.cells.insert(0, nbformat.v4.new_markdown_cell(_heading(stem)))
    for cell in notebook.cells:
        if cell.cell_type == "code":
            _describe_code(cell)
        for name, bundle in cell.get("attachments", {}).items():
            for kind, data in bundle.items():
                cell.source = cell.source.replace(f"attachment:{name}", f"data:{kind};base64,{''.join(data.split())}")
    return notebook


def _describe_code(cell: Any) -> None:
    """Set how a code cell shows on its page: its figure's alt text, its explorer's frames, and whether it is folded."""
    tags = cell.metadata.get("tags", [])
    options: dict[str, Any] = {"image": {"alt": str(cell.metadata.get("alt", "The figure that the code above draws"))}}
    for output in cell.outputs:
        if explorer := output.get("data", {}).pop(FRAMES, None):
            output.data["text/html"] = frames_as_html(**explorer, alt=options["image"]["alt"])
    if "answer-check" in tags or cell.metadata.get("jupyter", {}).get("source_hidden"):
        prompt = _label_of_fold(cell)
        cell.metadata["tags"] = sorted({*tags, "hide-input"})
        options |= {"code_prompt_show": prompt, "code_prompt_hide": prompt}
    cell.metadata["mystnb"] = options | cell.metadata.get("mystnb", {})


def _label_of_fold(cell: Any) -> str:
    """Return the words that stand in place of a folded cell's code, and say what it is for."""
    if "answer-check" in cell.metadata.get("tags", []):
        return "Code that checks this answer"
    if any("image/png" in output.get("data", {}) for output in cell.outputs):
        return "Code that draws this figure"
    if not cell.outputs and re.search(r"(?m)^\s*(np\.testing\.)?assert", cell.source):
        return "Code that checks the text"
    return "Code"


def _has_title(markdown: str) -> bool:
    """Return whether Markdown has a first-level heading outside its blocks of code."""
    prose = re.sub(r"^```.*?^```", "", markdown, flags=re.MULTILINE | re.DOTALL)
    return re.search(r"^# +\S", prose, re.MULTILINE) is not None


def _heading(stem: str) -> str:
    """Return a title for a page that has none, made of its file's stem."""
    return f"# {as_markdown(stem)}"
