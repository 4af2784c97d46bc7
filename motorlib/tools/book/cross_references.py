"""A Sphinx extension that makes links of "figure 5.2" and "(5.2)", which in a notebook are plain text."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from docutils import nodes
from sphinx.util.nodes import make_refnode

_NUMBER = r"\d+\.\d+(?!\.?\d)"
_LIST = rf"{_NUMBER}(?:(?:–|,\s+|,?\s+(?:and|or|to)\s+){_NUMBER})*"
_MENTION = re.compile(rf"(?<!\w)\({_NUMBER}\)|\b[Ff]igure\s+{_NUMBER}|\b[Ff]igures\s+{_LIST}")
_LINK = re.compile(rf"(?:\(|[Ff]igures?\s+)?({_NUMBER})\)?")  # a mention of several figures has one for each
_NOT_PROSE = (nodes.FixedTextElement, nodes.literal, nodes.math, nodes.reference, nodes.title)


def setup(app: Any) -> None:
    app.connect("builder-inited", lambda app: setattr(app.env, "pages_by_anchor", {}))
    app.connect("doctree-read", _make_anchors)
    app.connect("doctree-resolved", _link_mentions)  # once every page has been read


def _make_anchors(app: Any, page: nodes.document) -> None:
    """Put an anchor on each numbered equation of a page, and at the top of each figure that has a numbered caption."""

    def anchor(node: nodes.Element, name: str) -> None:
        pages = app.env.pages_by_anchor.setdefault(name, [])
        if app.env.docname not in pages:
            pages.append(app.env.docname)
            node["ids"].append(name)

    for equation in page.findall(nodes.math_block):
        for number in re.findall(rf"\\tag\{{({_NUMBER})\}}", equation.astext()):
            anchor(equation, f"equation-{number}")
    for label in list(page.findall(nodes.strong)):
        paragraph = label.parent
        match = re.fullmatch(rf"Figure\s({_NUMBER})\.", label.astext())
        if match and paragraph.astext().startswith(match[0]) and (figure := _figure_of(paragraph)) is not None:
            paragraph["classes"].append("numbered-caption")  # so that the next caption can be told from this one
            label["is_label"] = True  # so that it does not link to itself
            top = nodes.target()
            figure.parent.insert(figure.parent.index(figure), top)
            anchor(top, f"figure-{match[1]}")


def _figure_of(caption: Any) -> Any:
    """Return the node of the figure that a caption follows, or None. Several captions may follow one cell."""
    earlier_captions = 0
    before = caption.previous_sibling()
    while isinstance(before, nodes.Element) and "numbered-caption" in before["classes"]:
        earlier_captions += 1
        before = before.previous_sibling()
    images = list(before.findall(nodes.image)) if isinstance(before, nodes.Element) else []
    if not images:
        return None
    image = images[min(earlier_captions, len(images) - 1)]
    # An output holds each of its formats, of which MyST-NB will keep one. An animation's image is not that one.
    return image.parent.parent if "mime_type" in image.parent else image


def _link_mentions(app: Any, element: Any, page: str) -> None:
    """Make a link of each mention of a figure or an equation in the prose under `element`, which is on `page`."""
    children: list[nodes.Node] = []
    for is_text, run in groupby(element.children, lambda child: isinstance(child, nodes.Text)):
        if is_text:  # joined, since each line of a paragraph is a node
            children.extend(_with_links(app, "".join(run), page))
            continue
        for child in run:
            if not isinstance(child, _NOT_PROSE) and not child.get("is_label"):
                _link_mentions(app, child, page)
            children.append(child)
    element[:] = children


def _with_links(app: Any, text: str, page: str) -> Iterator[nodes.Node]:
    """Yield `text` as nodes, with a link for each mention that has an anchor, on this page if possible."""
    done = 0  # characters that have been yielded
    for mention in _MENTION.finditer(text):
        kind = "equation" if mention[0].startswith("(") else "figure"
        for link in _LINK.finditer(text, *mention.span()):
            name = f"{kind}-{link[1]}"
            if pages := app.env.pages_by_anchor.get(name):
                yield nodes.Text(text[done : link.start()])
                yield make_refnode(app.builder, page, page if page in pages else pages[0], name, nodes.Text(link[0]))
                done = link.end()
    yield nodes.Text(text[done:])
