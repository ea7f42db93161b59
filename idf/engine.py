"""EnergyPlus, one step at a time."""

import datetime as dt
import importlib.util
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from buildings.arrays import Floats, Ints
from buildings.errors import InputError, RunError, suggest
from buildings.runtime.child import Child, ChildEnded
from buildings.timeline import Timeline
from buildings.weather import Weather, run_period
from idf import protocol
from idf.platforms import why_it_cannot_load, why_not_installed
from idf.protocol import Actuator, IdfJob, IdfWiring, Variable

VERSION = (25, 2, 0)
NAME = "EnergyPlus {}.{}".format(*VERSION)

Points = tuple[Variable | str, ...]
_ABSENT = np.array([np.nan, 0.0]).tobytes()  # follows the readings, for points that a model lacks
Follow = Callable[[list[float]], Sequence[float]]


def package_folder() -> Path:
    """Return the folder of the engine's Python package."""
    package = importlib.util.find_spec("pyenergyplus")
    if package is None or package.origin is None:
        raise InputError(why_not_installed())
    if reason := why_it_cannot_load():
        raise InputError(reason)
    return Path(package.origin).parent


@dataclass(frozen=True)
class RunPeriod:
    """The whole days of standard time, as the engine counts them, that hold a timeline."""

    first_day: dt.date
    last_day: dt.date
    lead_s: int  #: The seconds from the engine's first midnight to the timeline's start.

    @classmethod
    def holding(cls, timeline: Timeline, weather: Weather) -> "RunPeriod":
        """Return the days that hold `timeline`, in the standard time of `weather`."""
        start, end = (t.tz_convert(weather.standard_time) for t in (timeline.start, timeline.end))
        first_day, last_day = start.date(), (end - pd.Timedelta(seconds=1)).date()
        begin, _ = run_period(first_day, last_day)
        lead = start - start.normalize() + (first_day - begin)
        return cls(first_day, last_day, int(lead.total_seconds()))

    def fields(self) -> dict[str, Any]:
        """Return the fields of the IDF's `RunPeriod` object."""
        begin, end = run_period(self.first_day, self.last_day)
        return {
            "begin_month": begin.month,
            "begin_day_of_month": begin.day,
            "begin_year": begin.year,
            "end_month": end.month,
            "end_day_of_month": end.day,
            "end_year": end.year,
            "use_weather_file_holidays_and_special_days": "No",
            "use_weather_file_daylight_saving_period": "No",
        }


class IdfEngine:
    """A run of an IDF in a child process, paused between steps. Design days pass unseen.

    `warming_up` says whether the coming step is part of the engine's warm-up. After a step,
    `read` gives the readings by name, in the engine's SI units.

    `installation` is the folder of an EnergyPlus to use in place of the bundled one, and `files`
    are laid beside the IDF. With `steps_per_hour`, a step spans as many of the engine's own as fit.
    """

    def __init__(
        self,
        idf_text: str,
        weather: Weather,
        period: RunPeriod,
        wiring: IdfWiring,
        installation: str | None = None,
        files: Mapping[str, bytes] | None = None,
        steps_per_hour: int | None = None,
    ) -> None:
        if installation is None:
            package_folder()
        self.warming_up, self.finished = True, False
        self.wiring, self._readings, self._found = wiring, np.zeros(0), np.zeros(0, dtype=bool)
        #: By the identity of a tuple of points and how it is read: the tuple, and its places.
        self._places: dict[tuple[int, bool, bool], tuple[Points, Ints]] = {}
        self._marked: tuple[bool, Floats] | None = None
        self._child = Child("idf.worker")
        self.pid = self._child.pid  #: The id of the process that runs the engine.
        try:
            (self._child.folder / "in.idf").write_text(idf_text, encoding="utf-8")
            for name, content in (files or {}).items():
                (self._child.folder / name).write_bytes(content)
            weather.write_epw(self._child.folder / "in.epw", period.first_day, period.last_day)
            arguments = ("-w", "in.epw", "in.idf")
            self._advance(IdfJob(arguments, wiring, installation, steps_per_hour), None)
        except BaseException:
            self.close()
            raise

    @property
    def has_readings(self) -> bool:
        """Whether a step has been taken."""
        return len(self._readings) > 2

    @property
    def states(self) -> Floats:
        """The last step's readings of the wiring's `states`."""
        return self.read(self.wiring.states, at_end=True)

    @property
    def flows(self) -> Floats:
        """The last step's readings of the wiring's `flows`."""
        return self.read(self.wiring.flows)

    def step(self, values: Floats | list[float], follow: Follow | None = None) -> None:
        """Write the actuators and run one step. `follow` maps the probes to the followers."""
        if self.finished:
            raise RunError("EnergyPlus has reached the end of its run period")
        self._advance(values if isinstance(values, list) else values.tolist(), follow)

    def step_with(self, commands: Mapping[Actuator, float]) -> None:
        """Run one step with these values of the wiring's actuators, and release all others."""
        self.step([commands.get(each, math.nan) for each in self.wiring.actuators])

    def run_released(self, steps: int) -> None:
        """Run the rest of the warm-up and `steps` more, with all actuators released."""
        if self.warming_up or steps:
            self._advance((protocol.RELEASED, steps), None)

    def read(self, points: Points, at_end: bool = False, zeros: bool = False) -> Floats:
        """Return the last step's readings of these variables or meters of the wiring.

        One that is both a state and a flow gives its mean, or with `at_end` its final value. One
        that the model lacks gives NaN, or with `zeros` 0. Keep `points` between calls: the places
        of its readings are looked up once for each tuple.
        """
        if (known := self._places.get(key := (id(points), at_end, zeros))) is None:
            in_order = self.wiring.at_end + (() if at_end else self.wiring.averaged)
            places = np.where(self._found, self._found.cumsum() - 1, -1 if zeros else -2)
            of = dict(zip(in_order, places, strict=False))
            known = self._places[key] = points, np.array([of[p] for p in points], dtype=np.int64)
        return self._readings.take(known[1])

    def mark(self) -> None:
        """Keep the present moment for `rewind`. That needs `rewinding.POSSIBLE`."""
        self._marked = self.warming_up, self._readings
        self._resume(protocol.MARK)

    def rewind(self) -> bool:
        """Go back to the moment of `mark`, and return whether that could be done."""
        if self._marked is None:
            return False
        try:
            self._resume(protocol.REWIND)
        except ChildEnded:
            return False
        (self.warming_up, self._readings), self.finished = self._marked, False
        return True

    def finish(self) -> int:
        """Run to the end with all actuators released. Return the number of steps that it took."""
        steps = 0
        while not self.finished:
            self.step_with({})
            steps += 1
        return steps

    def output_file(self, name: str) -> str:
        """Return the text of a file that the finished run wrote, or nothing if it wrote none."""
        path = self._child.folder / name
        return path.read_text(errors="replace") if path.exists() else ""

    def close(self) -> None:
        """End the process and remove its folder."""
        self._child.close()

    def _resume(self, message: str) -> None:
        _, self.pid = self._child.ask(message)
        self._child.copies[:] = [self.pid]

    def _advance(self, message: Any, follow: Follow | None) -> None:
        try:
            kind, *content = self._child.ask(message)
            if kind == protocol.WIRED:
                self._found = np.array(content[0], dtype=bool)
                kind, *content = self._child.ask(None)
            while kind == protocol.IN_STEP:
                assert follow
                kind, *content = self._child.ask(follow(*content))
        except ChildEnded as ending:
            raise RunError(f"EnergyPlus {ending}{self._logged_errors()}") from None
        if kind == protocol.FAILED:
            raise RunError(f"EnergyPlus stopped.{self._logged_errors()}\n{content[0]}".strip())
        if kind == protocol.UNKNOWN:
            raise InputError(self._unknown_name(*content))
        if kind == protocol.OTHER_STEP:
            raise InputError(
                f"EnergyPlus insists on {content[0]} steps an hour for this model. Set"
                " plant.steps_per_hour to that."
            )
        self.warming_up, self._readings = content[0], np.frombuffer(content[1] + _ABSENT)
        self.finished = kind == protocol.FINISHED

    def _logged_errors(self) -> str:
        text = self.output_file("eplusout.err")
        errors = re.findall(r"\*\* +(?:Severe|Fatal) +\*\*.*(?:\n +\*\* +~~~ +\*\*.*){0,3}", text)
        errors = [error for error in errors if "CheckWarmupConvergence" not in error]
        return "".join(f"\n  {line.strip()}" for error in errors[:5] for line in error.splitlines())

    @staticmethod
    def _unknown_name(kind: str, name: tuple[str, ...], known: list[tuple[str, ...]]) -> str:
        *what, key = name
        keys = [k for *w, k in known if " ".join(w).casefold() == " ".join(what).casefold()]
        label = f"{'actuator' if kind == 'Actuator' else 'variable'} {' / '.join(what)!r}"
        if keys:
            return f"EnergyPlus has no {label} for {key!r}. {suggest(key, keys)}"
        hint = suggest(" / ".join(what), {" / ".join(other[:-1]) for other in known})
        return f"EnergyPlus has no {label}. {hint}"
