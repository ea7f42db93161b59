"""The report in a real Chromium."""

import contextlib
import os
import shutil

import pytest

import cosim
from cosim.evaluation import store
from cosim.studies.outcome import summarise_study
from cosim.studies.variants import plan_study

HOSTILE = '<b>x</b>&amp;%{y}</script><script>document.title="ran"</script><a href="#a">'
SHORT = "<b>x</b>&lt;%{x}"  # fits on an axis uncut


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextlib.contextmanager
def opened(browser, report, width):
    """Checks what holds for every report."""
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    faults, requests = [], []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri(), timeout=120_000)
    page.locator(".plot").last.and_(page.locator(".drawn")).wait_for(timeout=120_000)
    marks = ".scatterlayer .js-line, .scatterlayer .point, .heatmaplayer image, .barlayer .point"
    drawn = page.locator(".plot").filter(has=page.locator(marks))
    assert drawn.count() == page.locator("figure").count()
    assert page.locator("section table").count() and "columns=[" not in page.inner_text("main")
    assert page.locator("html").evaluate("html => html.scrollWidth") <= width
    yield page
    assert page.title() != "ran" and not page.locator("figure a, tspan[style*=bold]").count()
    assert faults == []
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    page.close()


def test_a_bench_draws_offline_at_phone_width_and_names_stay_text(browser, benched, folder):
    for name in ("thermostat", "pi", "Failing"):
        record = benched.record(name)
        zones = [SHORT, HOSTILE, "constructor", "__proto__", *record["zone"].values[4:]]
        record["violation_k"][:, 1] += 9
        store.save_dataset(folder / name / "record.nc", record.assign_coords(zone=zones))
    words = {"case": HOSTILE, "currency": SHORT, "notes": [HOSTILE], "verdicts": [HOSTILE]}
    store.write_json(folder / "summary.json", benched.summary | words)

    with opened(browser, cosim.write_report(folder), 380) as page:
        assert page.locator("h1").text_content() == HOSTILE
        assert f"{HOSTILE}: the least comfortable" in page.locator("figcaption").all_text_contents()
        heatmap = page.locator(".plot").filter(has=page.locator(".heatmaplayer image")).first
        ticks = heatmap.locator(".ytick").all_text_contents()
        assert len(ticks) == 12 and {SHORT, "constructor", "__proto__"} <= set(ticks)

        area = heatmap.locator(".nsewdrag")
        box = area.bounding_box()
        area.hover(position={"x": 20, "y": box["height"] * 10.5 / 12}, force=True)
        assert HOSTILE in heatmap.locator(".hovertext").text_content()

        ranges = "plots => plots.map(plot => String(plot.layout.xaxis.range))"
        whole = page.locator(".linked").evaluate_all(ranges)
        area.drag_to(
            area, source_position={"x": 30, "y": 20}, target_position={"x": 90, "y": 20}, force=True
        )
        zoomed = page.locator(".linked").evaluate_all(ranges)
        assert len(set(zoomed)) == 1 and zoomed != whole
        heatmap.locator(".modebar-btn").last.click()
        assert page.locator(".linked").evaluate_all(ranges) == whole


def test_a_study_draws_its_boxes_and_intervals(browser, benched, folder, small_case, plots_in):
    sweep = {"description": [SHORT, HOSTILE]}
    plan = plan_study(small_case(forecast="noisy"), ["pi", "mpc"], 3, sweep)
    entry = benched.summary["runs"][1]
    outcomes = {
        key: entry | {"net_cost": 10.0}
        if job.controller.name == "pi"
        else entry | {"controller": "mpc", "baseline": False, "net_cost": 9.0 - job.case.seed}
        for key, job in plan.jobs.items()
    }
    summary = summarise_study(benched.summary, plan, outcomes, {key: key for key in plan.jobs})
    store.write_json(folder / "summary.json", summary)
    report = cosim.write_report(folder)

    _, means = plots_in(report)["Saving against pi, by description"]
    assert means["x"] == pytest.approx([20, 20])  # of 10, 20 and 30 %
    assert means["error_x"]["array"] == pytest.approx([4.303 * 10 / 3**0.5] * 2, rel=1e-3)
    with opened(browser, report, 1100) as page:
        saving = page.locator("figure", has_text="Saving against pi")
        assert saving.locator("path.box").count() == saving.locator("path.xerror").count() == 2
        assert SHORT in saving.locator(".ytick").all_text_contents()
        assert HOSTILE in page.locator("td").all_text_contents()


def test_a_long_run_shows_daily_means_until_it_is_zoomed(browser, made_up):
    with opened(browser, cosim.write_report(made_up("2026-01-01", 60, ["only"])), 1100) as page:
        price, grid = page.locator(".linked").all()[:2]
        shown = "plot => plot._fullData.filter(t => t.visible).map(t => Math.max(...t.y))"
        assert grid.evaluate(shown) == [11.5, 11.5]  # power and price are the clock's hour
        area = price.locator(".nsewdrag")
        ends = {"source_position": {"x": 100, "y": 20}, "target_position": {"x": 300, "y": 20}}
        area.drag_to(area, **ends, force=True)
        assert grid.evaluate(shown) == [23, 23]
        price.locator(".modebar-btn").last.click()
        assert grid.evaluate(shown) == [11.5, 11.5]
