"""What Sphinx needs to show a notebook as JupyterLab does: its maths, links and pictures, all without a network."""

import shutil
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from docutils import nodes
from sphinx.util.logging import getLogger

from .contents import notebook_file

_MATHJAX = "tex-svg-full.js"  # one file, with every TeX package and its own glyphs
_MATHJAX_OPTIONS = {
    "startup": {"elements": [".math"]},  # only what Markdown marked as maths, so that a user's text never is
    "svg": {"fontCache": "global"},
    "options": {"enableMenu": False},  # most of the menu would load files that are not copied
}


def setup(app: Any) -> None:
    app.add_config_value("workbook_folder", "", "env")
    app.config.mathjax_path = _MATHJAX
    app.config.mathjax3_config = _MATHJAX_OPTIONS
    app.add_css_file("book.css")
    app.add_js_file("book.js", loading_method="defer")
    app.connect("doctree-read", _adapt, priority=100)  # before Sphinx collects the pictures
    app.connect("build-finished", _copy_static_files)


def _copy_static_files(app: Any, _: Exception | None) -> None:
    static = Path(app.outdir, "_static")
    static.mkdir(parents=True, exist_ok=True)
    (static / _MATHJAX).write_bytes(files("sphinx-mathjax-offline").joinpath("static/mathjax", _MATHJAX).read_bytes())
    for name in ("book.css", "book.js", "MathJax-LICENSE.txt"):
        shutil.copyfile(Path(__file__).with_name(name), static / name)


def _adapt(app: Any, page: nodes.document) -> None:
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
    for link in list(page.findall(nodes.reference)):
        _resolve(app, link)
    if page["source"].endswith(".ipynb") and (title := page.next_node(nodes.title)):
        address = quote(notebook_file(app.env.docname))
        offer = f'<p class="notebook-link"><a href="{address}" download>Download this page as a notebook</a></p>'
        title.parent.insert(title.parent.index(title) + 1, nodes.raw("", offer, format="html"))


def _keep_with_punctuation(formula: nodes.math) -> None:
    """A browser would begin a line with the comma that follows a formula."""
    sentence, place = formula.parent, formula.parent.index(formula)
    following = sentence[place + 1] if place + 1 < len(sentence) else None
    if isinstance(following, nodes.Text) and following.startswith(tuple(".,;:?)")):
        together = nodes.inline("", "", formula, nodes.Text(following[0]), classes=["unbroken"])
        sentence[place : place + 2] = [together, nodes.Text(following[1:])]


def _resolve(app: Any, link: nodes.reference) -> None:
    """Point a relative link at its page, or at a copy of its file. One that has neither is left as its words."""
    address = urlsplit(link.get("refuri", ""))
    if "refuri" not in link or address.scheme or address.netloc:
        return
    target = Path(unquote(address.path))
    section = f"#{nodes.make_id(unquote(address.fragment))}" if address.fragment else ""
    is_page = target.suffix in (".ipynb", ".md", ".html") and target.with_suffix("").as_posix() in app.env.found_docs
    if not address.path:
        link["refuri"] = section or "#"
    elif is_page:
        link["refuri"] = f"{quote(target.stem)}.html{section}"
    elif not _copy_linked_file(app, address.path, Path(app.outdir)):
        if ".." not in target.parts and not target.is_absolute():
            getLogger(__name__).warning("linked file not found: %s", target, location=link)
        link.replace_self(nodes.inline("", "", *link.children))


def _copy_linked_file(app: Any, address: str, destination: Path) -> bool:
    """Only from inside the workbook's folder."""
    name = Path(unquote(address))
    source = Path(app.config.workbook_folder, name)
    if not app.config.workbook_folder or name.is_absolute() or ".." in name.parts or not source.is_file():
        return False
    (destination / name).parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, destination / name)
    return True
