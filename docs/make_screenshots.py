"""Take the tutorial's screenshots in Chromium.

cosim bench tower-small
python docs/make_screenshots.py results/tower-small
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import Locator, Page, sync_playwright

WIDTH, MARGIN = 860, 8


def section(page: Page, title: str) -> Locator:
    return page.locator("section").filter(has=page.get_by_role("heading", name=title, exact=True))


def save(page: Page, name: str, first: Locator, last: Locator) -> None:
    """Save the strip of the page from the top of `first` to the bottom of `last`."""
    top = first.evaluate("part => part.getBoundingClientRect().top + scrollY") - MARGIN
    bottom = last.evaluate("part => part.getBoundingClientRect().bottom + scrollY") + MARGIN
    strip = {"x": 0, "y": top, "width": WIDTH, "height": bottom - top}
    page.screenshot(path=Path(__file__).with_name(f"report-{name}.png"), clip=strip, full_page=True)


with sync_playwright() as playwright:
    # Grey text compresses better than text with coloured fringes.
    browser = playwright.chromium.launch(
        executable_path=shutil.which("chromium"), args=["--disable-lcd-text"]
    )
    page = browser.new_page(viewport={"width": WIDTH, "height": 800}, offline=True)
    page.set_default_timeout(300_000)
    page.goto(Path(sys.argv[1], "report.html").resolve().as_uri())
    page.locator(".plot").last.and_(page.locator(".drawn")).wait_for()

    save(page, "summary", page.locator("h1"), section(page, "Results").locator("table").first)
    power = section(page, "Price and power").locator("figure")
    save(page, "power", power.nth(-2), power.last)
    zone = section(page, "Chosen zones").locator("figure").first
    save(page, "zone", zone, zone)
    validation = section(page, "Model validation")
    save(page, "model", validation.locator("h2"), validation.locator("table").first)
