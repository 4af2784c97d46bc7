"""The book's pages as files. test_browser.py looks at them in Chromium."""

import base64
import io
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image
from support import ROOT

from motorlib.workbook.running.chapters import chapters_in
from motorlib.workbook.running.execution import read_notebook
from motorlib.workbook.running.pages import write_pages


def read(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


def png():
    Image.new("RGB", (4, 4)).save(file := io.BytesIO(), "png")
    return file.getvalue()


def dead_links(out):
    pages, dead = {path.name: read(path) for path in out.glob("*.html")}, []
    sections = {name: {tag["id"] for tag in page.select("[id]")} for name, page in pages.items()}
    for name, page in pages.items():
        for tag in page.select("a[href], link[href], img[src], script[src]"):
            address = urlsplit(tag.get("href") or tag["src"])
            target = unquote(address.path) or name
            if address.scheme == "data" or (address.scheme and tag.name == "a"):
                continue
            known_section = not address.fragment or address.fragment in sections.get(target, ())
            if address.scheme or not (out / target).is_file() or not known_section:
                dead.append((name, address.geturl()))
    return dead


def test_the_book_builds_in_parts_with_no_complaint_and_no_dead_link(tmp_path):
    folder = ROOT / "notebooks"
    chapters = {path.stem: read_notebook(path) for path in chapters_in(folder)}
    assert write_pages(chapters, tmp_path, folder) == []
    assert dead_links(tmp_path) == []

    page = read(tmp_path / "08_trap_force_sweep.html")
    parts = {
        caption.text: [link["href"] for link in caption.find_next("ul").select("a")]
        for caption in page.select(".bd-docs-nav .caption")
    }
    assert parts["The paper"][-1] == "07_simulation_tables.html" == page.select_one("a.left-prev")["href"]
    assert parts["Beyond the paper"][1] == "09_finite_rate.html" == page.select_one("a.right-next")["href"]
    assert {f"{path.stem}.html" for path in folder.glob("*.md")} == set(parts["Reference"])
    assert "Exercises" in page.select_one(".bd-sidebar-secondary").text


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """The pages of a folder that shares nothing with the workbook."""
    folder, encoded = tmp_path_factory.mktemp("own"), base64.b64encode(png()).decode()
    (folder / "my plot.png").write_bytes(png())
    (folder / "data.csv").write_text("1,2\n")
    (folder / "notes.md").write_text("Untitled, with [a link](<02 mine_é.ipynb#My-Section>).", encoding="utf-8-sig")
    prose = (
        "# Mine\n\n## My Section\n\n![beside](my%20plot.png) ![pasted](attachment:a.png)\n\n"
        "[data](data.csv) [notes](notes.md) [gone](../elsewhere.md)"
    )
    text = new_markdown_cell(prose, attachments={"a.png": {"image/png": encoded}})
    figure = new_output("display_data", {"image/png": encoded})
    drawing = new_code_cell("plot()", metadata={"alt": 'A "curve" <rises> [twice]'}, outputs=[figure])
    untitled = new_notebook(cells=[new_code_cell("print()", outputs=[new_output("stream", text="<b>a -- b</b>")])])
    chapters = {"01_a_*b*": untitled, "02 mine_é": new_notebook(cells=[text, drawing])}
    write_pages(chapters, folder / "out", folder)
    return folder / "out"


def test_a_folder_of_ones_own_keeps_its_names_and_gets_no_claims(own):
    front = read(own / "index.html")
    assert [link.text for link in front.select(".toctree-wrapper a")] == ["01_a_*b*", "Mine", "notes"]
    assert "paper" not in front.text and "Kramer" not in front.text
    assert read(own / "01_a_*b*.html").select_one(".output pre").text.strip() == "<b>a -- b</b>"


def test_links_and_pictures_work_as_in_jupyterlab(own):
    page = read(own / "02 mine_é.html")
    assert dead_links(own) == []
    assert [image["alt"] for image in page.select("article img")] == ["beside", "pasted", 'A "curve" <rises> [twice]']
    assert [link["href"] for link in page.select("article p a.external")] == ["data.csv", "notes.html"]
    assert "gone" in page.text
    assert read(own / "index.html").select_one("article img")["alt"] == 'A "curve" <rises> [twice]'


def test_markdown_outputs_are_rendered_and_what_is_missing_is_said(tmp_path, capsys):
    table = new_output("display_data", {"text/markdown": "## Result\n\n| a | b |\n|---|---|\n| ~~1~~ | $x^2$ |"})
    cells = [new_markdown_cell("# Mine\n\n![](gone.png) [data](lost.csv)"), new_code_cell("show()", outputs=[table])]
    write_pages({"01_mine": new_notebook(cells=cells)}, tmp_path / "out", tmp_path)
    page, said = read(tmp_path / "out" / "01_mine.html"), capsys.readouterr().err.splitlines()
    assert page.select_one(".cell_output td .math").text == r"\(x^2\)" and "Result" in page.select_one("article").text
    assert all(line.startswith("01_mine.ipynb") for line in said)
    assert [name for line in said for name in ("gone.png", "lost.csv") if name in line] == ["lost.csv", "gone.png"]
    assert len(said) == 2
