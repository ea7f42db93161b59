"""Progress bars on standard error, and tables on standard output."""

import contextlib
import datetime as dt
import json
import threading
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table
from rich.text import Text

from buildings.runtime.progress import Progress

if TYPE_CHECKING:
    from cosim.results import Results


@contextlib.contextmanager
def progress_bars() -> Iterator[Progress]:
    """Yield a `Progress` that draws bars in a terminal, and in a log a line at each quarter."""
    console, lock = Console(stderr=True), threading.Lock()
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(elapsed_when_finished=True),
    )
    shown = bars.Progress(*columns, console=console, disable=not console.is_terminal)
    rows: dict[str, bars.TaskID] = {}
    logged: dict[str, int] = {}

    def report(task: str, done: int, total: int) -> None:
        with lock:
            row_name = task.partition(":")[0]  # the stages of one run share a row
            if row_name not in rows:
                rows[row_name] = shown.add_task(task, total=total)
            row = rows[row_name]
            if task not in logged:
                shown.reset(row, description=task, total=total)
            shown.update(row, completed=done)
            quarter = 4 * done // max(total, 1)
            if not console.is_terminal and logged.get(task) != quarter:
                left_s = shown.tasks[row].time_remaining
                left = f", {left_s:.0f} s left" if left_s and done < total else ""
                console.print(Text(f"{task}: {100 * done // max(total, 1)} %{left}"))
            logged[task] = quarter

    with shown if console.is_terminal else contextlib.nullcontext():
        yield report


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2))


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]], words: int = 1) -> None:
    """Print a table. The first `words` columns are set left, and the others, numbers, right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, heading in enumerate(headings):
        table.add_column(Text(heading), justify="left" if position < words else "right")
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console()
    (console if console.is_terminal else Console(width=200)).print(table)


def show_results(results: "Results", as_json: bool) -> None:
    """Print the summary, as JSON or as tables followed by the report's path."""
    if as_json:
        print_json(results.summary)
    else:
        print_summary(results.summary)
        print(f"Report: {results.folder / 'report.html'}")


def case_and_plant(summary: dict[str, Any]) -> str:
    """Return a heading with the case's name, its number of zones and its engine."""
    zones = f"{summary['zones']} zone{'s' * (summary['zones'] != 1)} on " * bool(summary["zones"])
    return f"{summary['case']}: {zones}{summary['engine']}"


def print_summary(summary: dict[str, Any]) -> None:
    """Print the validation scores, KPIs, conclusions and notes of a `summary.json`."""
    last_day = (dt.datetime.fromisoformat(summary["end"]) - dt.timedelta(seconds=1)).date()
    print(
        f"{case_and_plant(summary)},"
        f" {summary['start'][:10]} to {last_day}, {summary['forecast']} forecast"
    )
    if found := summary["identification"]:
        leads = [hours for hours in (1, 6, 12) if f"fit_{hours}h" in found]
        fits = (
            f"{found[f'fit_{h}h']:.0f} % ({found[f'rmse_{h}h_k']:.2f} K) at {h} h" for h in leads
        )
        print("Zone model FIT (RMSE):", ", ".join(fits))
    if summary["runs"]:
        print()
        _print_runs(summary)
        print()
        for table in summary.get("tables", ()):
            print(table["title"])
            print_table(table["columns"], table["rows"], table["words"])
            print()
    for line in summary["verdicts"]:
        print(line)
    for note in summary["notes"]:
        print(f"Note: {note}")


def _print_runs(summary: dict[str, Any]) -> None:
    runs, baseline = summary["runs"], summary["cheapest_baseline"]

    def numbers(field: str, digits: int) -> list[str]:
        return [f"{run[field]:.{digits}f}" for run in runs]

    columns = {"controller": [run["controller"] for run in runs]}
    columns[f"net cost\n{summary['currency']}"] = numbers("net_cost", 2)
    if baseline:
        savings = [run["saving_percent"][baseline] for run in runs]
        columns["saving\n%"] = ["" if share is None else f"{share:.1f}" for share in savings]
    columns |= {"bought\nkWh": numbers("energy_kwh", 1), "peak\nkW": numbers("peak_kw", 1)}
    if any(run["gas_kwh"] for run in runs):
        columns["gas\nkWh"] = numbers("gas_kwh", 1)
    if runs[0]["requests"]:
        met = [sum(request["met"] for request in run["requests"]) for run in runs]
        columns["requests\nmet"] = [f"{count}/{len(runs[0]['requests'])}" for count in met]
    if runs[0]["emissions_kg"] is not None:
        columns["CO2\nkg"] = numbers("emissions_kg", 1)
    if summary["zones"]:
        columns["discomfort\nK·h"] = numbers("discomfort_kh", 3)
        columns["worst zone\nK"] = numbers("worst_zone_violation_k", 3)
    if any(run["soc_violation_min"] for run in runs):
        columns["past limits\nSoC·min"] = numbers("soc_violation_min", 2)
    columns["plan\ns"] = numbers("plan_median_s", 3)
    if any(run["fallback_steps"] for run in runs):
        columns["fallback\nsteps"] = numbers("fallback_steps", 0)
    print_table(list(columns), list(zip(*columns.values(), strict=True)))
