"""The workbook in Chromium: sliders in JupyterLab, and the book's pages."""

import os
import re
import secrets
import shutil
import socket
import sys
from contextlib import contextmanager

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from support import ROOT, free_port, running, wait_for, write_notebook

import motorlib as ml
from motorlib import workbook as wb
from motorlib.tools.book.building import build, build_from_stored
from motorlib.tools.book.pages import write_pages
from motorlib.workbook.chapters import chapters_in

pytestmark = pytest.mark.browser
expect = pytest.importorskip("playwright.sync_api").expect
PATIENCE = 90_000  # ms
PHONE = {"width": 375, "height": 700}
WIDTHS = (390, 1280)
CHAPTERS = [path.stem for path in chapters_in(ROOT / "notebooks")]
PAGES = [*CHAPTERS, *sorted(path.stem for path in (ROOT / "notebooks").glob("*.md"))]
TEX_ERRORS = "[data-mml-node='merror'], [data-mml-node='mtext'][fill='red']"  # the second is an unknown command


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "install Chromium, or set CHROMIUM to its path"
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium, args=quiet) as browser:
        page = browser.new_page(viewport={"width": 1400, "height": 1100})
        page.set_default_timeout(PATIENCE)
        yield page


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def run_in_jupyterlab(page, notebook):
    """Open a notebook in a JupyterLab of its own, which must ask for its token, and start Run All Cells."""
    port, token = free_port(), secrets.token_hex()
    home = str(notebook.parent / "home")
    private = dict.fromkeys(("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"), home)
    options = ["--no-browser", "--ip=127.0.0.1", f"--port={port}", "--ServerApp.port_retries=0"]
    options += ["--LabApp.news_url=None", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    options += ["--LabApp.extension_manager=readonly", "--allow-root"]
    environment = os.environ | private | {"JUPYTER_TOKEN": token}
    with running(sys.executable, "-m", "jupyterlab", *options, cwd=notebook.parent, env=environment):
        wait_for(lambda: listening(port))
        assert page.request.get(f"http://127.0.0.1:{port}/api/contents").status == 403
        page.goto(f"http://127.0.0.1:{port}/lab/tree/{notebook.name}?token={token}")
        page.get_by_text("| Idle").wait_for()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.get_by_text("Run All Cells", exact=True).click()
        yield


def test_a_slider_changes_the_result_in_jupyterlab(page, tmp_path):
    name = "04_homogenization.ipynb"
    with run_in_jupyterlab(page, shutil.copy(ROOT / "notebooks" / name, tmp_path / name)):
        caption, pictures = page.locator(".widget-html-content"), page.locator("img.widget-image")
        expect(caption).to_contain_text("V₁₂ =", timeout=PATIENCE)
        for _ in range(2):
            # JupyterLab does not render a cell that is off the screen, so its inner_text would be empty.
            text, picture = caption.text_content(), pictures.get_attribute("src")
            page.locator(".noUi-handle").first.press("ArrowRight")
            expect(caption).not_to_have_text(text, timeout=PATIENCE)
            expect(pictures).not_to_have_attribute("src", picture, timeout=PATIENCE)
            assert int(caption.text_content().split()[2]) < int(text.split()[2])  # more load, less speed
        assert pictures.count() == 1
        page.screenshot(path=tmp_path / "jupyterlab.png")


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    build_from_stored(ROOT / "notebooks", folder := tmp_path_factory.mktemp("book"))
    return folder


def visit(page, path):
    page.goto(path.as_uri())
    page.evaluate("() => window.MathJax?.startup.promise.then(() => null)")


def text_outside_code(page):
    script = "(a, skipped) => { a = a.cloneNode(true); a.querySelectorAll(skipped).forEach(c => c.remove()); "
    return page.locator("article").evaluate(script + "return a.textContent }", ".cell, code, pre, .math, script")


@pytest.mark.parametrize("stem", PAGES)
def test_a_page_is_whole_on_a_phone_without_a_network(page, book, stem):
    trouble = []
    page.on("requestfailed", lambda request: trouble.append(request.url))
    page.on("request", lambda request: request.url.startswith("http") and trouble.append(request.url))
    page.on("pageerror", trouble.append)
    page.set_viewport_size(PHONE)
    visit(page, book / f"{stem}.html")
    page.evaluate("() => document.querySelectorAll('details').forEach(fold => fold.open = true)")

    assert page.locator(".math").count() == page.locator(".math > mjx-container").count()
    assert page.locator(TEX_ERRORS).evaluate_all("found => found.map(e => e.closest('.math').textContent)") == []
    assert re.findall(r".{0,30}(?:\$|\\[a-z]).{0,30}", text_outside_code(page)) == []
    pictures = page.locator("article img:not(.scene)")  # an animation's frame lies over a picture that describes it
    assert pictures.evaluate_all("found => found.every(image => image.naturalWidth && image.alt)")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert trouble == []


def test_a_phone_reaches_every_chapter_by_the_side_bar_or_by_turning_pages(page, book):
    page.set_viewport_size(PHONE)
    visit(page, book / "index.html")
    assert page.locator("article img").count() >= 1
    listed = page.locator("article .toctree-l1 a").evaluate_all("links => links.map(a => a.getAttribute('href'))")
    in_order = [link.removesuffix(".html") for link in listed[: len(CHAPTERS)]]
    assert sorted(in_order) == CHAPTERS
    for stem in in_order:
        page.locator("a.right-next").click()
        page.wait_for_url(f"**/{stem}.html")
    page.locator(".primary-toggle:visible").click()
    page.locator(".bd-docs-nav").get_by_text("Homogenization").click()
    page.wait_for_url("**/04_homogenization.html")


def test_solutions_fold_and_a_users_text_is_not_typeset(page, tmp_path):
    names = [r"\begin{matrix}a\end{matrix}", r"\ref{q}", "$x$", r"\(x\)", "<b>a_b</b>"]
    table = new_output("display_data", {"text/html": wb.Table(names, [names])._repr_html_()})
    solution = "It is $x_1$, for\n" + r"$$a \\ b \tag{5.2}$$"
    exercise = f"# Title\n\n<details><summary>Solution</summary>\n\n{solution}\n\n</details>"
    check = new_code_cell("assert answer", metadata={"tags": ["answer-check"]})
    cells = [new_markdown_cell(exercise), check, new_code_cell("table", outputs=[table])]
    write_pages({"01_mine": new_notebook(cells=cells)}, tmp_path)
    visit(page, tmp_path / "01_mine.html")

    assert page.locator("td").all_inner_texts() == names
    formulas, code = page.locator("mjx-container"), page.locator("pre", has_text="assert answer")
    assert formulas.count() == 2 and not page.locator(TEX_ERRORS).count() and "(5.2)" in formulas.last.text_content()
    assert not formulas.first.is_visible() and not code.is_visible()
    for summary in page.locator("article summary").all():
        summary.click()
    assert formulas.first.is_visible() and code.is_visible()


EXPLORER = """
from motorlib import workbook as wb
def draw(slope, size):
    if slope == 8:
        raise ValueError("<too> steep")
    wb.panels(("x", "y")).plot([0, size], [0, slope * size])
    return f"<b>{slope} by {size:g}"
wb.explore(draw, slope=wb.Slider("slope <i>", 2, -1, 8, 1), size=wb.Slider("size (nm)", 10, 1, 100, 0.1, log=True))
"""


def test_a_pages_sliders_follow_the_keyboard_and_its_notebook_downloads_without_a_network(page, tmp_path):
    write_notebook(tmp_path / "01_mine.ipynb", "seed = 1", EXPLORER)
    assert build(tmp_path, out := tmp_path / "out", {}) == []
    page.context.set_offline(True)
    page.set_viewport_size(PHONE)
    visit(page, out / "01_mine.html")
    frame, slope = page.locator("[data-places]:visible"), page.get_by_role("slider", name="slope <i>")
    expect(frame.locator("p")).to_have_text("<b>2 by 10")
    expect(page.locator(".explorer")).to_contain_text("only a few stops")
    first = frame.locator("img").get_attribute("src")

    slope.press("ArrowLeft")
    page.keyboard.press("Tab")
    page.keyboard.press("End")
    expect(frame.locator("p")).to_have_text("<b>-1 by 100")
    expect(slope).to_have_attribute("aria-valuetext", "-1")
    assert frame.locator("img").evaluate("(image, first) => image.naturalWidth > 0 && image.src != first", first)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    slope.press("End")
    expect(frame.locator("p")).to_have_text("No result: <too> steep")

    with page.expect_download() as download:
        page.get_by_text("Download this page").click()
    assert download.value.suggested_filename == "01_mine.ipynb"
    assert download.value.path().read_bytes() == (out / "01_mine.ipynb").read_bytes()


# For each table: the pixels that it hides, whether its edge says so, and where a row's label is once it is scrolled.
TABLES = """tables => tables.map(table => {
  const box = table.parentElement, cue = getComputedStyle(box.parentElement, "::after").content != "none";
  box.scrollLeft = box.scrollWidth;
  const label = table.querySelector("tbody tr > *").getBoundingClientRect();
  const labelStays = Math.abs(label.left - box.getBoundingClientRect().left) < 2 && label.width < 0.6 * box.clientWidth;
  return { hidden: box.scrollWidth - box.clientWidth, cue, labelStays, heading: table.rows[0].textContent };
})"""


def settle(page):
    page.evaluate("() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


@pytest.mark.parametrize("width", WIDTHS)
def test_a_table_that_is_too_wide_says_so_and_keeps_its_labels(page, book, width):
    page.set_viewport_size({"width": width, "height": 800})
    too_wide = []
    for stem in ("07_simulation_tables", "08_trap_force_sweep", "17_stationary_trap"):
        visit(page, book / f"{stem}.html")
        settle(page)
        tables = page.locator(".cell_output table:visible").evaluate_all(TABLES)
        assert tables and [table for table in tables if table["cue"] != (table["hidden"] > 1)] == []
        too_wide += [table for table in tables if table["cue"]]
        settle(page)
        assert page.locator(".cell_output .goes-on").count() == 0  # each is now at its end
    assert [table for table in too_wide if not table["labelStays"]] == []
    assert too_wide if width < 500 else too_wide == []


def test_every_equation_fits_a_laptops_screen(page, book):
    page.set_viewport_size({"width": 1280, "height": 800})
    too_wide = "found => found.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent)"
    for stem in PAGES:
        visit(page, book / f"{stem}.html")
        assert page.locator("div.math").evaluate_all(too_wide) == [], stem


@pytest.mark.parametrize("stem", ["glossary", "notation"])
def test_a_phone_squeezes_neither_the_sentences_nor_the_formulas_of_a_table(page, book, stem):
    page.set_viewport_size({"width": 390, "height": 800})
    visit(page, book / f"{stem}.html")
    wordy = "cells => cells.filter(cell => cell.textContent.split(' ').length > 15).map(cell => cell.clientWidth)"
    assert min(page.locator("article td").evaluate_all(wordy)) > 150
    ex = "found => found.map(svg => svg.getBoundingClientRect().width / svg.width.baseVal.valueInSpecifiedUnits)"
    letter_sizes = page.locator("article td mjx-container > svg").evaluate_all(ex)
    assert min(letter_sizes) > 0.8 * max(letter_sizes)


@pytest.mark.parametrize("width", WIDTHS)
def test_a_figure_can_be_enlarged_without_widening_the_page(page, book, width):
    page.set_viewport_size({"width": width, "height": 800})
    visit(page, book / "17_stationary_trap.html")
    frame = page.locator(".scroll-frame:has(img)").first
    if width < 500:
        frame.get_by_role("button", name="Enlarge").click()
    else:
        frame.locator("img").click()
    assert frame.locator("img").evaluate("image => image.clientWidth == image.naturalWidth")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    frame.get_by_role("button", name="Fit to the page").click()
    assert frame.locator("img").bounding_box()["width"] < width


@pytest.mark.parametrize("size", [(390, 700), (1366, 650)])
def test_a_link_to_a_figure_shows_its_top(page, book, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    visit(page, path := book / "08_trap_force_sweep.html")
    anchors = page.locator("[id^=figure-]").evaluate_all("found => found.map(anchor => anchor.id)")
    assert anchors
    for anchor in anchors:
        page.goto("about:blank")
        page.goto(f"{path.as_uri()}#{anchor}")
        page.evaluate("() => MathJax.startup.promise.then(() => null)")
        page.wait_for_timeout(1500)  # the theme scrolls smoothly
        top = page.locator(f"xpath=//*[@id='{anchor}']/following::img[1]").bounding_box()["y"]
        header = page.locator(".bd-header-article").bounding_box()
        assert header["y"] + header["height"] - 1 <= top < size[1] / 3, anchor


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_theme_follows_the_device(page, book, scheme):
    page.emulate_media(color_scheme=scheme)
    visit(page, book / "index.html")
    expect(page.locator("html")).to_have_attribute("data-theme", scheme)


def test_a_search_of_served_pages_has_excerpts_and_highlights(page, book):
    port = free_port()
    with running(sys.executable, "-m", "http.server", port, "--bind", "127.0.0.1", "--directory", book):
        wait_for(lambda: listening(port))
        page.goto(f"http://127.0.0.1:{port}/search.html?q=stall+force")
        result = page.locator("ul.search li:has(.context .highlighted)").first
        result.locator("a").click()
        page.wait_for_url(lambda address: "search.html" not in address)
        highlight = page.locator("article .highlighted").first
        expect(highlight).to_have_text(re.compile("(stall|forc)", re.I), timeout=PATIENCE)
        assert page.locator(".math").count() == page.locator(".math > mjx-container").count()


def test_a_search_from_a_folder_lists_its_pages_without_an_error(page, book):
    trouble = []
    page.on("pageerror", trouble.append)
    page.goto(f"{(book / 'search.html').as_uri()}?q=stall+force")
    expect(page.locator(".search-summary")).to_contain_text("finished", timeout=PATIENCE)
    assert page.locator("ul.search li").count() > 5 and trouble == []


def test_an_animation_plays_offline_on_its_page_and_on_the_front_page(page, tmp_path):
    animation = wb.animate(ml.sample_path(ml.Team([ml.KINESIN_1, ml.KINESIN_2]), seed=1))
    output = new_output("display_data", animation._repr_mimebundle_())
    folded = new_code_cell("animate()", outputs=[output], metadata={"jupyter": {"source_hidden": True}})
    cells = [new_markdown_cell("# Mine\n\nSee figure 1.1."), folded, new_markdown_cell("**Figure 1.1.** A run.")]
    assert write_pages({"01_mine": new_notebook(cells=cells)}, tmp_path) == []
    page.context.set_offline(True)
    for stem in ("index", "01_mine"):
        visit(page, tmp_path / f"{stem}.html")
        expect(page.get_by_role("slider", name="time")).not_to_have_value("0", timeout=PATIENCE)
    assert page.locator("[id='figure-1.1']").count() == 1 and not page.locator("pre", has_text="animate").is_visible()
