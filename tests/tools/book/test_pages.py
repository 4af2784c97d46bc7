"""The book's pages as files. test_browser.py looks at them in Chromium."""

import base64
import io
import re
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image
from support import ROOT, write_notebook

from motorlib.tools.book.building import build, refresh
from motorlib.tools.book.contents import front_page
from motorlib.tools.book.pages import write_pages
from motorlib.tools.running.execution import read_notebook
from motorlib.workbook.chapters import DESCRIBED, chapters_in, parameters_cell, running_chapter

pytestmark = pytest.mark.usefixtures("warm_kernel")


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


@pytest.mark.slow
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
    assert [link[:2] for link in parts["The paper"][-3:]] == ["07", "18", "19"] and "More chapters" not in parts
    assert parts["The paper"][-1] == page.select_one("a.left-prev")["href"]
    assert parts["Beyond the paper"][1] == "09_finite_rate.html" == page.select_one("a.right-next")["href"]
    assert {f"{path.stem}.html" for path in folder.glob("*.md")} == {"index.html", *parts["Reference"]}
    assert "Exercises" in page.select_one(".bd-sidebar-secondary").text


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """The pages of a folder that shares nothing with the workbook."""
    folder, encoded = tmp_path_factory.mktemp("own"), base64.b64encode(png()).decode()
    (folder / "my plot.png").write_bytes(png())
    (private := tmp_path_factory.mktemp("beside") / "private.csv").write_text("not for the pages")
    (folder / "data.csv").write_text("1,2\n")
    (folder / "notes.md").write_text("Untitled, with [a link](<02 mine_é.ipynb#My-Section>).", encoding="utf-8-sig")
    prose = (
        "# Mine\n\n## My Section\n\n![beside](my%20plot.png) ![pasted](attachment:a.png)\n\n"
        "[data](data.csv) [notes](notes.md) [up](#My-Section) [gone](../elsewhere.md) "
        f"[outside]({'../' * 30}{private.relative_to(private.anchor).as_posix()}) [absolute]({private.as_posix()})"
    )
    text = new_markdown_cell(prose, attachments={"a.png": {"image/png": encoded}})
    figure = new_output("display_data", {"image/png": encoded})
    drawing = new_code_cell(
        "plot('data.csv', 'no.csv')", metadata={"alt": 'A "curve" <rises> [twice]'}, outputs=[figure]
    )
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
    assert [link["href"] for link in page.select("article p a.reference")] == ["data.csv", "notes.html", "#my-section"]
    assert read(own / "notes.html").select_one("article p a")["href"].endswith(".html#my-section")
    assert "gone outside absolute" in page.text and not list(own.rglob("private*"))
    assert read(own / "index.html").select_one("article img")["alt"] == 'A "curve" <rises> [twice]'


def test_markdown_outputs_are_rendered_and_what_is_missing_is_said(tmp_path, capsys):
    table = new_output("display_data", {"text/markdown": "## Result\n\n| a | b |\n|---|---|\n| ~~1~~ | $x^2$ |"})
    cells = [new_markdown_cell("# Mine\n\n![](gone.png) [data](lost.csv)"), new_code_cell("show()", outputs=[table])]
    write_pages({"01_mine": new_notebook(cells=cells)}, tmp_path / "out", tmp_path)
    page, said = read(tmp_path / "out" / "01_mine.html"), capsys.readouterr().err.splitlines()
    assert page.select_one(".cell_output td .math").text == r"\(x^2\)" and "Result" in page.select_one("article").text
    assert all(line.startswith("01_mine.ipynb") for line in said)
    assert [name for line in said for name in ("gone.png", "lost.csv") if name in line] == ["gone.png", "lost.csv"]
    assert len(said) == 2


def test_each_notebooks_page_offers_that_notebook(own):
    link = read(own / "02 mine_é.html").select_one("article a[download]")
    assert read_notebook(own / unquote(link["href"])).cells[1].source.startswith("plot(")
    assert link.parent.text.endswith("since it needs data.csv.")
    assert "needs" not in read(own / "01_a_*b*.html").select_one(".notebook-link").text
    assert not read(own / "notes.html").select("a[download]")


def test_figures_and_equations_are_linked_within_and_across_pages(tmp_path):
    picture = new_output("display_data", {"image/png": base64.b64encode(png()).decode()})
    figure = new_code_cell("plot()", outputs=[picture])
    first = "# One\n\nSee figure\n2.1, *(2.10)* and Figures 2.1 and 2.2. Not (1.5), figure 2.1.3, f(2.1) or `(2.1)`."
    equations = "# Two\n\n$$a \\tag{2.1}$$\n\n$$b (2.1) \\tag{2.10}$$\n\n**Figure 2.3.** Of nothing."
    captions = "**Figure 2.1.** From (2.1).\n\n**Figure 2.2.** Not figure 2.3."
    cells = {
        "01": [new_markdown_cell(first)],
        "02": [new_markdown_cell(equations), figure, new_markdown_cell(captions)],
    }
    assert write_pages({stem: new_notebook(cells=each) for stem, each in cells.items()}, tmp_path) == []
    one, two = read(tmp_path / "01.html"), read(tmp_path / "02.html")

    assert [(" ".join(link.text.split()), link["href"]) for link in one.select("article a.internal")] == [
        ("figure 2.1", "02.html#figure-2.1"),
        ("(2.10)", "02.html#equation-2.10"),
        ("Figures 2.1", "02.html#figure-2.1"),
        ("2.2", "02.html#figure-2.2"),
    ]
    assert re.sub("[*`]", "", first.partition("See")[2]) in one.text
    assert [link["href"] for link in two.select("article a.internal")] == ["#equation-2.1"]
    assert len(two.select(".numbered-caption")) == 2
    assert [top.find_next("img") for top in two.select("[id^=figure-]")] == two.select("article img") * 2
    assert dead_links(tmp_path) == []


def test_the_books_captions_count_from_one_and_all_that_it_cites_exists():
    folder, figures = ROOT / "notebooks", []
    texts = {path.name: path.read_text("utf-8") for path in folder.glob("*.md")}
    for path in chapters_in(folder):
        cells = read_notebook(path).cells
        texts[path.name] = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        captions = re.findall(r"\*\*Figure (\d+\.\d+)\.\*\*", texts[path.name])
        assert captions == [f"{int(path.name[:2])}.{k + 1}" for k in range(len(captions))], path.name
        for before, cell in pairwise(cells):
            if "**Figure " in cell.source:
                drawn = any("image/png" in output.get("data", {}) for output in before.get("outputs", []))
                assert drawn and cell.source.startswith("**Figure "), f"{path.name}: {cell.source[:40]}"
        figures += captions
    equations = re.findall(r"\\tag\{(.*?)\}", "".join(texts.values()))
    assert figures and len(set(equations)) == len(equations) > 0

    missing = []
    for name, text in texts.items():
        prose = re.sub(r"(?s)(\$\$?|```|`).*?\1", "…", text)
        missing += [(name, f"({n})") for n in re.findall(r"(?<!\w)\((\d+\.\d+)\)", prose) if n not in equations]
        for cited in re.findall(r"[Ff]igures?((?:(?:[\s,–]|and|to)+\d+\.\d+)+)", prose):
            missing += [(name, f"figure {n}") for n in re.findall(r"\d+\.\d+", cited) if n not in figures]
    assert missing == []


def set_up_of(name):
    """A shipped notebook, as far as the cell that checks its parameters."""
    notebook = read_notebook(ROOT / "notebooks" / name)
    last = next(
        k for k, cell in enumerate(notebook.cells) if cell.cell_type == "code" and "wb.settings(" in cell.source
    )
    del notebook.cells[last + 1 :]
    return notebook


def printed(notebook):
    return "".join(output.get("text", "") for cell in notebook.cells for output in cell.get("outputs", []))


@pytest.mark.parametrize(
    ("name", "given", "said"),
    [
        ("05_switching.ipynb", {"trap_force": "2 pN", "seed": 1}, "changed: trap_force = 2.0 in place of -3.0.\n"),
        ("05_switching.ipynb", {"trap_force": "-3 pN", "motors": "kinesin-1 kinesin-2"}, ""),
        ("point.ipynb", {"trap_force": 2}, ""),
    ],
)
def test_under_papermill_only_a_chapter_whose_parameters_differ_says_so(warm_kernel, name, given, said):
    done = warm_kernel.execute(set_up_of(name), given)
    assert done.error is None and printed(done.notebook).partition("this run ")[2] == said


def test_a_page_says_once_which_parameters_differ(tmp_path):
    nbformat.write(set_up_of("05_switching.ipynb"), tmp_path / "05_switching.ipynb")
    write_notebook(tmp_path / "06_same.ipynb", "trap_force = 2\nseed = 1")
    given = {"trap_force": "2 pN", "seed": 1, "motors": ["kinesin-2", "kinesin-1"]}
    assert build(tmp_path, tmp_path / "out", given) == []
    page = read(tmp_path / "out" / "05_switching.html")
    assert page.select_one("article blockquote").text.strip().endswith("trap_force = 2.0 in place of -3.0; motors.")
    assert page.text.count("this run changed") == 1
    assert "this run changed" not in read(tmp_path / "out" / "06_same.html").text


@pytest.mark.slow
def test_a_parameter_that_was_edited_by_hand_is_noted_in_the_notebook_and_on_its_page(tmp_path, monkeypatch):
    monkeypatch.setattr("motorlib.tools.book.building.write_pages", lambda *_: None)
    path, notebook = tmp_path / "05_switching.ipynb", set_up_of("05_switching.ipynb")
    parameters_cell(notebook).metadata[DESCRIBED] = "trap_force = 1.5"  # out of date, as after an author's change
    nbformat.write(notebook, path)
    assert refresh(tmp_path) == [] and printed(notebook := read_notebook(path)) == ""

    cell = parameters_cell(notebook)
    cell.source = re.sub(r"trap_force = \S+", "trap_force = 3", cell.source)
    nbformat.write(notebook, path)
    said = "changed: trap_force = 3.0 in place of -3.0."
    assert refresh(tmp_path) == [] and said in printed(read_notebook(path))
    assert build(tmp_path, tmp_path / "out", {}) == []
    assert said in read_notebook(tmp_path / "out" / path.name).cells[0].source.replace("\\", "")


def test_each_chapter_is_known_by_the_cell_that_checks_its_parameters():
    for path in chapters_in(ROOT / "notebooks"):
        cells = set_up_of(path.name).cells
        assert "".join(running_chapter(cells[-1].source)["cells"][0]["source"]) == cells[0].source, path.name


def test_the_front_page_has_its_own_text_and_the_chapters_in_reading_order():
    stems = ["07_simulation_tables", "08_a", "15_b", "16_c", "18_d", "20_e", "21_f", "30_mine"]
    text = front_page(dict.fromkeys(stems, new_notebook()), {"index": "# Hello", "notation": "", "glossary": ""})
    order = re.findall(r"(?m)^(\d\d|glossary|notation)", text)
    assert text.startswith("# Hello") and order == [
        "07",
        "18",
        "08",
        "16",
        "20",
        "15",
        "21",
        "30",
        "glossary",
        "notation",
    ]


def test_a_refresh_stores_no_frames(tmp_path):
    explorer = "from motorlib import workbook as wb\nwb.explore(lambda x: str(x), x=wb.Slider('x', 1, 0, 9, 1))"
    path = write_notebook(tmp_path / "01_mine.ipynb", "seed = 1", explorer)
    assert refresh(tmp_path) == []
    assert list(read_notebook(path).cells[1].outputs[0].data) == ["text/plain"]


def test_mathjax_comes_with_its_licence(own):
    licence = (own / "_static" / "MathJax-LICENSE.txt").read_text("utf-8")
    assert "Apache License" in licence and (own / "_static" / licence.split()[0]).is_file()


def test_a_folded_cell_says_what_its_code_is_for(tmp_path):
    folded = {"jupyter": {"source_hidden": True}}
    picture = new_output("display_data", {"image/png": base64.b64encode(png()).decode()})
    cells = [
        new_code_cell("draw()\nassert drawn", outputs=[picture], metadata=folded),
        new_code_cell("x = 1\nassert x", metadata=folded),
        new_code_cell("assert answer", metadata={"tags": ["answer-check"]}),
        new_code_cell("x = 1", metadata=folded),
    ]
    write_pages({"01_mine": new_notebook(cells=cells)}, tmp_path)
    labels = [label.text for label in read(tmp_path / "01_mine.html").select("summary .collapsed")]
    assert labels == [
        "Code that draws this figure",
        "Code that checks the text",
        "Code that checks this answer",
        "Code",
    ]
