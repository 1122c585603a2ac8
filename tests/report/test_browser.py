"""The report in Chromium with no network. ISOCLINE_REPORT names another than `make` builds."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import sync_playwright

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
DESKTOP, PHONE, PAPER = 1280, 375, 642

UNFOLD = "document.querySelectorAll('main details').forEach(fold => fold.open = true)"
PROSE = """() => {
  const main = document.querySelector('main').cloneNode(true);
  main.querySelectorAll('pre, code:not(.bad-tex), .provenance').forEach(code => code.remove());
  return main.textContent;
}"""
BEYOND_THE_EDGE = """() => [...document.querySelectorAll('body *')]
  .filter(item => item.getBoundingClientRect().right > document.documentElement.clientWidth + 1)
  .filter(item => matchMedia('print').matches || !item.parentElement.closest('.scroll'))
  .map(item => item.outerHTML.slice(0, 120)).slice(0, 3)"""
SCROLLING = """() => [...document.querySelectorAll('.scroll')]
  .filter(box => box.scrollWidth > box.clientWidth + 1)
  .map(box => box.closest('figure')?.id ?? box.textContent.slice(0, 60))"""


@pytest.fixture(scope="module")
def pages():
    if not (report := os.environ.get("ISOCLINE_REPORT")):
        subprocess.run(["make"], cwd=ROOT, check=True)
    found = sorted(Path(report or ROOT / "build/report").resolve().rglob("*.html"))
    assert len(found) > 1
    return found


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "This test needs chromium on the PATH."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def tab(browser):
    """A page that fails the test if it logs an error or reaches for the network."""
    context = browser.new_context(offline=True, viewport={"width": DESKTOP, "height": 800})
    page, problems = context.new_page(), []
    page.on("console", lambda log: log.type in ("error", "warning") and problems.append(log.text))
    page.on("pageerror", lambda error: problems.append(error.message))
    page.on("requestfailed", lambda request: problems.append(request.url))
    yield page
    context.close()
    assert not problems


def visit(tab, pages):
    for path in pages:
        tab.goto(path.as_uri())
        tab.evaluate("document.fonts.ready")
        yield path


def test_mathematics_is_typeset_and_figures_are_described(tab, pages):
    equations = 0
    for path in visit(tab, pages):
        equations += tab.locator("math").count()
        assert not tab.locator(".bad-tex").all_text_contents(), path.name
        assert not re.findall(r".{0,30}(?:\$|\\[A-Za-z(\[]).{0,30}", tab.evaluate(PROSE)), path.name
        assert tab.evaluate("[...document.images].every(i => i.naturalWidth && i.alt)"), path.name
    assert equations


def test_every_link_and_download_leads_somewhere(tab, pages):
    anchors, links = {}, set()
    for path in visit(tab, pages):
        anchors[path] = tab.evaluate("[...document.querySelectorAll('[id]')].map(item => item.id)")
        assert len(anchors[path]) == len(set(anchors[path])), path.name
        links |= set(tab.evaluate("[...document.links].map(link => link.href)"))
    local = [url for url in map(urlsplit, links) if url.scheme == "file"]
    for url in local:
        target = Path(unquote(url.path))
        assert target.is_file(), url
        assert not url.fragment or unquote(url.fragment) in anchors[target], url
    assert {Path(url.path).suffix for url in local} >= {".html", ".ipynb", ".csv", ".png", ".pdf"}


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_nothing_overflows_the_screen(tab, pages, width):
    tab.set_viewport_size({"width": width, "height": 800})
    for path in visit(tab, pages):
        tab.evaluate(UNFOLD)
        for _ in range(3):  # for tables to be measured, and set again
            tab.evaluate("new Promise(requestAnimationFrame)")
        assert not tab.evaluate(BEYOND_THE_EDGE), path.name
        assert tab.evaluate("document.documentElement.scrollWidth") <= width, path.name
        # A wide table or equation may scroll by itself on a phone, but not on a desktop.
        assert width == PHONE or not tab.evaluate(SCROLLING), path.name


def test_the_summary_opens_with_the_answer_and_fits_two_screens(tab, pages):
    next(visit(tab, [path for path in pages if path.name == "index.html"]))
    assert tab.locator("#findings li").first.get_attribute("class") == "answer"
    assert tab.locator("#findings img:visible").count() == 1
    assert tab.evaluate("document.documentElement.scrollHeight") <= 2 * 800


def test_nothing_is_folded_or_cut_off_on_paper(tab, pages):
    tab.set_viewport_size({"width": PAPER, "height": 900})
    for path in visit(tab, pages):
        tab.emulate_media(media="screen")
        tab.evaluate("dispatchEvent(new Event('beforeprint'))")
        tab.emulate_media(media="print")
        assert all(table.is_visible() for table in tab.locator("table").all()), path.name
        assert not tab.evaluate(BEYOND_THE_EDGE), path.name


def test_a_reader_on_a_phone_can_open_the_contents_and_the_code_and_turn_every_page(tab, pages):
    tab.set_viewport_size({"width": PHONE, "height": 800})
    tab.goto(next(path for path in pages if path.name == "index.html").as_uri())
    tab.click("#menu > summary")
    tab.locator("#menu a:visible").nth(1).click()
    tab.wait_for_load_state()
    assert not tab.locator("details.code pre:visible").count()
    tab.click("#all-code")
    assert (
        tab.locator("details.code pre:visible").count() == tab.locator("details.code pre").count()
    )
    seen = {tab.url}
    while tab.locator("a[rel=next]").count():
        with tab.expect_navigation():
            tab.click("a[rel=next]")
        assert tab.url not in seen
        seen.add(tab.url)
    assert len(seen) == len(pages) - 1
