"""The report, in a real browser."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from support import EXAMPLES

import mechrel as mr

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
CLIPPED_TEXT = """() => [...document.querySelectorAll('svg text')].filter(text => {
    const inner = text.getBoundingClientRect(), outer = text.closest('svg').getBoundingClientRect();
    return inner.left < outer.left - 2 || inner.right > outer.right + 2
        || inner.top < outer.top - 3 || inner.bottom > outer.bottom + 3;
}).map(text => text.textContent)"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a study's report, and fails if it fetches anything or logs an error."""
    page, events = browser.new_page(), []
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or events.append(request.url))
    page.on("console", lambda message: events.append(message.text))

    def open_report(study):
        mr.write_report(mr.run(study), tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert not events


def test_the_answer_comes_first_at_any_width_and_the_page_prints(opened):
    page = opened(EXAMPLES / "monorail-brake/temperature.toml")
    titles = page.locator("h2").all_inner_texts()
    assert titles[0].startswith("Probability of failure: somewhere from")
    assert titles[1:] == [
        "Warnings",
        "Estimates",
        "The margin",
        "Reliability curve",
        "Fit against data",
        "Inputs",
        "To repeat this run",
    ]
    for width in (1200, 360):
        page.set_viewport_size({"width": width, "height": 740})
        assert page.locator("#warnings li").first.bounding_box()["y"] < 600
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(CLIPPED_TEXT) == []
    assert all(svg.locator("path").count() > 5 for svg in page.locator("svg").all())
    assert page.pdf().startswith(b"%PDF")


def test_users_text_stays_text(opened, write):
    nasty = "<script>document.title=1</script><img src=x> $x^{$ {{ 7*7 }}"
    write("m.csv", "x\n" + "\n".join(map(str, np.random.default_rng(0).normal(10, 1, 40))))
    study = f"""title = '{nasty}'
description = '{nasty}'
[variables]
x = {{ data = "m.csv", label = '{nasty}', unit = '</svg><i>' }}
[limits]
'{nasty}' = "13 - x"
[reliability]
method = ["active", "form"]
[sensitivity]
sobol = ["x"]"""
    page = opened(write("s.toml", study))
    assert page.title() == page.locator("h1").inner_text() == nasty
    assert page.locator("script, img, i").count() == 0
    assert page.locator("svg").count() == 6
