"""Remakes report.png from real runs: python docs/images/report.py RUN...

It needs playwright, and Chromium on PATH or in DSM_CHROMIUM.
"""

import io
import os
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from dsm_agents import write_report

# The first learning curve moves up beside the first two charts, and what follows them goes.
EXCERPT = """() => {
    const [charts, curves] = document.querySelectorAll("article > .charts");
    charts.prepend(curves.firstElementChild);
    charts.lastElementChild.style.cssText = "grid-column: auto; display: block";
    charts.style.gridTemplateColumns = "repeat(3, 1fr)";
    while (charts.nextElementSibling) charts.nextElementSibling.remove();
    document.querySelector("main").style.cssText = "max-width: none; padding: 24px";
}"""


def main(runs: list[str]) -> None:
    chromium = shutil.which(os.environ.get("DSM_CHROMIUM", "chromium"))
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1320, "height": 900}, device_scale_factor=1.25)
        page.goto(write_report(runs, Path(folder, "report.html")).as_uri())
        page.evaluate(EXCERPT)
        screenshot = page.locator("main").screenshot()
    picture = Image.open(io.BytesIO(screenshot)).convert("RGB").quantize(dither=Image.Dither.NONE)
    picture.save(Path(__file__).with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    main(sys.argv[1:])
