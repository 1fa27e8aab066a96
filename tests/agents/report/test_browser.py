"""The page in headless Chromium: the one in DSM_CHROMIUM, or else one on PATH."""

import base64
import os
import shutil
from xml.etree import ElementTree

import pytest

from dsm_agents import write_report

PHONE, LAPTOP = {"width": 320, "height": 700}, {"width": 1280, "height": 800}
MARKUP = "\"'><img src=x.png><script>document.title='ran'</script>{{ 7*7 }}&amp;"
FOLDERS = ["_$x^{2$ <i>&lt;", "日本語" + "long" * 40]


def unavailable(reason):
    if os.environ.get("DSM_REQUIRE_BROWSER") == "1":
        pytest.fail(f"DSM_REQUIRE_BROWSER is set, but {reason}")
    pytest.skip(reason)


@pytest.fixture(scope="module")
def browser():
    chosen = os.environ.get("DSM_CHROMIUM")
    names = [chosen] if chosen else ["chromium", "chromium-browser", "google-chrome"]
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        unavailable("there is no Chromium: put one on PATH, or name it in DSM_CHROMIUM")
    try:
        from playwright.sync_api import sync_playwright
    except ModuleNotFoundError:
        unavailable("playwright, from the 'dev' extra, is not installed")
    with sync_playwright() as playwright:
        # Chromium's own look-ups of update servers fail at once, on any machine.
        flags = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
        chromium = playwright.chromium.launch(executable_path=executable, args=flags)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser, tmp_path):
    """Opens the runs' report, unfolds it, and checks what every page promises."""
    page = browser.new_page()
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))

    def open_report(runs):
        address = write_report(runs, tmp_path / "report.html").as_uri()
        page.goto(address)
        page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        for size in (LAPTOP, PHONE):
            page.set_viewport_size(size)
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert [url for url in requests if not url.startswith("data:")] == [address]
        assert complaints == []
        return page

    yield open_report
    page.close()


def chart_texts(page):
    sources = page.evaluate("[...document.querySelectorAll('figure img')].map(image => image.src)")
    charts = [ElementTree.fromstring(base64.b64decode(src.partition(",")[2])) for src in sources]
    return {text.text for chart in charts for text in chart.findall(".//{*}text")}


def test_one_run_fits_a_phone_with_every_figure_in_sight(visit, make_run, with_brackets):
    edit = with_brackets(beside=["total_cost", "payments", "backup_kwh"], found_by=MARKUP)
    page = visit(make_run(households=8, config={"arrangement": "self_play"}, edit=edit))
    cards = ["Exploitability", "Total cost", "Payments", "Backup", "Score", "Regret", "NashConv"]
    assert page.locator(".headline dt").all_inner_texts() == cards
    assert MARKUP in page.locator(".bracket").inner_text()
    assert page.locator("figure img").count() == 7
    edges = page.locator(".figures td").evaluate_all(
        "cells => cells.map(cell => cell.getBoundingClientRect().right)"
    )
    assert 0 < max(edges) <= PHONE["width"]

    picture = page.locator(".day img")
    assert picture.bounding_box()["width"] < PHONE["width"]
    page.get_by_text("Enlarge").click()
    assert picture.bounding_box()["width"] > 2 * PHONE["width"]
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_names_stay_text(visit, make_run):
    def edit(results):
        policies = results["policies"]
        policies[MARKUP] = policies.pop("uniform") | {"description": MARKUP}
        policies[r"$\bad{$"] = policies.pop("cheapest_slots")
        policies["learned"]["system"][MARKUP] = 1
        results |= {"status_quo": r"$\bad{$", "notes": [MARKUP], "regret_kind": MARKUP}

    config = {"description": MARKUP, "mechanism": MARKUP, "arrangement": "self_play"}
    shared = {"edit": edit, "households": 200, "validated": False, "record": {"command": MARKUP}}
    runs = [make_run(name, config=config | {"train.network": name}, **shared) for name in FOLDERS]
    runs.append(make_run("other", config=config | {"env.prices": MARKUP}, **shared))
    page = visit(runs)
    assert page.locator("script, i, img:not([src^='data:'])").count() == 0
    assert page.title() == f"3 runs · {MARKUP}"
    assert page.locator(".lead").first.inner_text() == MARKUP
    assert {*FOLDERS, MARKUP, r"$\bad{$"} <= set(page.locator(".name").all_inner_texts())
    assert {f"\u200b{FOLDERS[0]}", r"$\bad{$", r"with $\bad{$"} <= chart_texts(page)
