import shlex
import shutil

import pytest
from made_up_result import made_up_result
from playwright.sync_api import sync_playwright
from typer.testing import CliRunner

from invcount.cli import count as count_command
from invcount.cli.main import app
from invcount.options.settings import Settings
from invcount.report import page, wording

HOSTILE = "<img src=x>" + "long" * 40 + ".lhe"
QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()


@pytest.mark.parametrize(
    ("status", "images"), [("counted", 11), ("ambiguous", 7), ("no_fit", 5), ("too_few_events", 1)]
)
def test_the_page_works_alone_on_a_desktop_and_a_phone(browser, tmp_path, status, images):
    result = made_up_result(status, extras=status == "counted", source=HOSTILE)
    result.save(tmp_path / "out")
    alone = (tmp_path / "out/report.html").rename(tmp_path / "report.html").as_uri()
    tab, faults, requests = browser.new_page(), [], []
    tab.on("console", lambda message: faults.append(message.text))
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(alone)
    for width in (1280, 360):
        tab.set_viewport_size({"width": width, "height": 800})
        assert tab.inner_text("h1") == wording.verdict(result)
        drawn = tab.evaluate("[...document.images].map(i => i.naturalWidth > 0 && i.width > 300)")
        assert drawn == [True] * images
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
    tab.set_viewport_size({"width": 1440, "height": 900})
    first = "#evidence" if result.n_allowed else "figure"
    for shown in ("h1", "#sample", first):
        box = tab.locator(shown).first.bounding_box()
        assert box["y"] + box["height"] < 900
    assert HOSTILE in tab.inner_text("#sample")
    assert HOSTILE in tab.inner_text("dl")
    assert faults == []
    assert [url for url in requests if not url.startswith("data:")] == [alone]
    tab.close()


def test_the_printed_command_gives_back_the_settings(monkeypatch):
    options = {"n": [1, 3], "mass": "80+-2", "invisible_mass": 0, "column": {"met.pt": "a b"}}
    options |= {"cut": ["met > 30", "abs(l.eta) < 2"], "partial": True, "template": "3=it's.root"}
    stored = made_up_result(source="$(x) y.lhe", **options).settings
    given = []
    monkeypatch.setattr(count_command, "run", lambda *arguments: given.extend(arguments))
    CliRunner().invoke(app, shlex.split(page.command(stored))[1:], catch_exceptions=False)
    assert Settings.gather(*given).stored() == stored
    assert "--seed" not in page.command(stored)
