"""The workbook in Chromium: sliders in JupyterLab, and the book's pages."""

import os
import re
import secrets
import shutil
import socket
import sys

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from support import ROOT, free_port, running, wait_for, write_notebook

from motorlib import workbook as wb
from motorlib.tools.book.building import build, build_from_stored
from motorlib.tools.book.pages import write_pages
from motorlib.workbook.chapters import chapters_in

pytestmark = pytest.mark.browser
expect = pytest.importorskip("playwright.sync_api").expect
PATIENCE = 90_000  # ms
PHONE = {"width": 375, "height": 700}
CHAPTERS = [path.stem for path in chapters_in(ROOT / "notebooks")]
PAGES = ["index", *CHAPTERS, *sorted(path.stem for path in (ROOT / "notebooks").glob("*.md"))]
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


def test_a_slider_changes_the_result_in_jupyterlab(page, tmp_path):
    chapter = shutil.copy(ROOT / "notebooks" / "04_homogenization.ipynb", tmp_path)
    port, token = free_port(), secrets.token_hex()
    private = dict.fromkeys(("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"), str(tmp_path / "home"))
    options = ["--no-browser", "--ip=127.0.0.1", f"--port={port}", "--ServerApp.port_retries=0"]
    options += ["--LabApp.news_url=None", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    options += ["--LabApp.extension_manager=readonly", "--allow-root"]
    environment = os.environ | private | {"JUPYTER_TOKEN": token}
    with running(sys.executable, "-m", "jupyterlab", *options, cwd=tmp_path, env=environment):
        wait_for(lambda: listening(port))
        assert page.request.get(f"http://127.0.0.1:{port}/api/contents").status == 403
        page.goto(f"http://127.0.0.1:{port}/lab/tree/{os.path.basename(chapter)}?token={token}")
        page.get_by_text("| Idle").wait_for()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.get_by_text("Run All Cells", exact=True).click()

        caption, pictures = page.locator(".widget-html-content"), page.locator("img.widget-image")
        expect(caption).to_contain_text("V₁₂ =", timeout=PATIENCE)
        for _ in range(2):
            text, picture = caption.inner_text(), pictures.get_attribute("src")
            page.locator(".noUi-handle").first.press("ArrowRight")
            expect(caption).not_to_have_text(text, timeout=PATIENCE)
            expect(pictures).not_to_have_attribute("src", picture, timeout=PATIENCE)
            assert int(caption.inner_text().split()[2]) < int(text.split()[2])  # more load, less speed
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
    script = "a => { a = a.cloneNode(true); a.querySelectorAll('.cell, code, pre, .math').forEach(c => c.remove()); "
    return page.locator("article").evaluate(script + "return a.textContent }")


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
    assert page.locator("article img").evaluate_all("found => found.every(image => image.naturalWidth && image.alt)")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert trouble == []


def test_a_phone_reaches_every_chapter_by_the_side_bar_or_by_turning_pages(page, book):
    page.set_viewport_size(PHONE)
    visit(page, book / "index.html")
    assert page.locator("article img").count() == 1
    for stem in CHAPTERS:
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
    expect(frame).to_have_text("<b>2 by 10")
    first = frame.locator("img").get_attribute("src")

    slope.press("ArrowLeft")
    page.keyboard.press("Tab")
    page.keyboard.press("End")
    expect(frame).to_have_text("<b>-1 by 100")
    expect(slope).to_have_attribute("aria-valuetext", "-1")
    assert frame.locator("img").evaluate("(image, first) => image.naturalWidth > 0 && image.src != first", first)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    slope.press("End")
    expect(frame).to_have_text("No result: <too> steep")

    with page.expect_download() as download:
        page.get_by_text("Download this page").click()
    assert download.value.suggested_filename == "01_mine.ipynb"
    assert download.value.path().read_bytes() == (out / "01_mine.ipynb").read_bytes()
