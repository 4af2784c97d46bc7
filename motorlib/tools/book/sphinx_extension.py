"""What Sphinx needs to show a notebook as JupyterLab does: its maths, links and pictures, all without a network."""

import os
import re
import shutil
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from docutils import nodes
from sphinx import addnodes

from .contents import notebook_file

_MATHJAX = "tex-svg-full.js"  # one file, with every TeX package and its own glyphs
_MATHJAX_OPTIONS = {
    "startup": {"elements": [".math"]},  # only what Markdown marked as maths, so that a user's text never is
    "svg": {"fontCache": "global"},
    "options": {"enableMenu": False},  # most of the menu would load files that are not copied
}


def setup(app: Any) -> None:
    app.add_config_value("workbook_folder", "", "env")
    ours = [Path(__file__).with_name(name) for name in ("book.css", "book.js", "MathJax-LICENSE.txt")]
    mathjax = files("sphinx-mathjax-offline").joinpath("static/mathjax", _MATHJAX)
    app.config.html_static_path = [str(path) for path in (*ours, mathjax)]
    app.config.mathjax_path = _MATHJAX
    app.config.mathjax3_config = _MATHJAX_OPTIONS
    app.add_css_file("book.css")
    app.add_js_file("book.js", loading_method="defer")
    app.connect("doctree-read", _adapt, priority=100)  # before Sphinx collects the pictures


def _adapt(app: Any, page: nodes.document) -> None:
    """Mend the maths, pictures and links of a page that has just been read, and offer its notebook."""
    for equation in page.findall(nodes.math_block):
        # Sphinx would wrap several lines in `split`, where \tag is an error.
        if not (equation.get("nowrap") or equation.get("no-wrap") or "amsmath" in equation["classes"]):
            equation[:] = [nodes.Text(rf"\[{equation.astext()} \]")]
            equation["nowrap"] = equation["no-wrap"] = True
    for formula in list(page.findall(nodes.math)):
        _keep_with_punctuation(formula)
    for picture in page.findall(nodes.image):
        if not urlsplit(picture["uri"]).scheme and _copy_linked_file(app, picture["uri"], Path(app.srcdir)):
            picture["uri"] = unquote(picture["uri"])
    for link in list(page.findall(addnodes.download_reference)):  # MyST found a file, which is not the workbook's
        link.replace_self(link[0])
    for link in list(page.findall(addnodes.pending_xref)):
        _prepare_link(app, page, link)
    if page["source"].endswith(".ipynb") and (title := page.next_node(nodes.title)):
        title.parent.insert(title.parent.index(title) + 1, nodes.raw("", _download_offer(app, page), format="html"))


def _download_offer(app: Any, page: nodes.document) -> str:
    """Return HTML for the link to a page's notebook, which names any of the workbook's files that its code mentions."""
    code = "\n".join(block.astext() for block in page.findall(nodes.literal_block))
    quoted = dict.fromkeys(re.findall(r"""["']([^"'\n]+\.\w+)["']""", code))
    needed = [f"<code>{escape(name)}</code>" for name in quoted if _is_workbook_file(app, Path(name))]
    advice = f". Run it in the workbook's folder, since it needs {' and '.join(needed)}." if needed else ""
    address = quote(notebook_file(app.env.docname))
    return f'<p class="notebook-link"><a href="{address}" download>Download this page as a notebook</a>{advice}</p>'


def _keep_with_punctuation(formula: nodes.math) -> None:
    """Join a formula to the punctuation after it, with which a browser might otherwise begin a line."""
    sentence = formula.parent
    place = sentence.index(formula)
    following = sentence[place + 1] if place + 1 < len(sentence) else None
    if isinstance(following, nodes.Text) and following.startswith(tuple(".,;:?)")):
        together = nodes.inline("", "", formula, nodes.Text(following[0]), classes=["unbroken"])
        sentence[place : place + 2] = [together, nodes.Text(following[1:])]


def _prepare_link(app: Any, page: nodes.document, link: Any) -> None:
    """Do for a relative link what MyST cannot. MyST then resolves it to a page or section, or warns that it cannot."""
    target = link["reftarget"]
    address = quote(target.partition("#")[0])
    if link["refdomain"] == "doc":  # JupyterLab writes a section as #My-Section, and Sphinx as #my-section
        link["reftargetid"] = nodes.make_id(link["reftargetid"] or "")
    elif _copy_linked_file(app, address, Path(app.outdir)):
        link.replace_self(nodes.reference("", "", *link.children, refuri=address))
    elif _leaves_the_folder(Path(target)):
        link.replace_self(link[0])  # its words alone
    elif nodes.make_id(target) in page.ids:
        link.replace_self(nodes.reference("", "", *link.children, refid=nodes.make_id(target)))


def _leaves_the_folder(name: Path) -> bool:
    """Return whether a link's path may lead out of the folder that it is relative to."""
    return bool(name.anchor) or ".." in name.parts


def _is_workbook_file(app: Any, name: Path) -> bool:
    """Return whether a relative path names a file inside the workbook's folder. A fit's report has no such folder."""
    folder = app.config.workbook_folder
    return bool(folder) and not _leaves_the_folder(name) and os.path.isfile(Path(folder, name))


def _copy_linked_file(app: Any, address: str, destination: Path) -> bool:
    """Copy the workbook's file at a link's address into `destination`, and return whether there was such a file."""
    name = Path(unquote(address))
    if not _is_workbook_file(app, name):
        return False
    (destination / name).parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(Path(app.config.workbook_folder, name), destination / name)
    return True
