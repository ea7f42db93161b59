"""Appliances that run in phases, once a day within a window (Langner section 2.5)."""

import dataclasses
import datetime as dt
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from buildings.arrays import Ints
from buildings.contracts import Action, Job, Observation
from buildings.devices.declaration import (
    Command,
    DeviceSimulation,
    DeviceSpec,
    Feature,
    RunSteps,
    Signal,
    fall,
)
from buildings.errors import suggest
from buildings.tables import ClockWindow, Days, Table, key, window_minutes
from buildings.timeline import on_clock, on_days

if TYPE_CHECKING:
    import xarray as xr


class Phase(Table):
    """A part of a programme, which runs without a break once it has begun."""

    minutes: float = key(..., "The length of the phase.", gt=0, le=1440)
    power_kw: float = key(..., "The power that it draws throughout.", ge=0)
    min_wait_minutes: float = key(0.0, "The shortest pause after the phase before.", ge=0, le=1440)
    max_wait_minutes: float | None = key(
        None, "The longest pause after the phase before. Default: no limit.", ge=0, le=1440
    )

    @model_validator(mode="after")
    def _waits_in_order(self) -> Self:
        if self.max_wait_minutes is not None and self.max_wait_minutes < self.min_wait_minutes:
            raise ValueError("max_wait_minutes is below min_wait_minutes")
        return self


class Appliance(Table):
    """An appliance with a daily job. Without a command, each phase starts as early as it may."""

    name: str = key(..., "The name under which results show it.", min_length=1)
    phases: tuple[Phase, ...] = key(
        ..., "The phases of its programme, in their order.", min_length=1
    )
    hours: ClockWindow | None = key(
        None, "The clock window from its earliest start to its latest finish. Default: all day."
    )
    days: Days | None = key(None, "Days on which its window opens. Default: all.")
    after: str | None = key(
        None,
        "An appliance further up that must finish first. It shares that one's hours and days, and"
        " its first phase's waits count from that one's end.",
    )


@dataclass(frozen=True)
class Stage:
    """A phase in whole control steps, with the energy that it has in the case."""

    appliance: int
    position: int  #: among that appliance's phases
    steps: int
    power_kw: float
    previous: int | None  #: the stage that it follows
    min_lag: int  #: steps from that one's start to its own
    max_lag: int | None


class Programme:
    """The phases of all appliances as one list, in which a stage comes after those it waits for.

    Lengths and shortest waits are rounded up to whole steps, and longest waits and windows down.
    """

    def __init__(self, appliances: Sequence[Appliance], step_minutes: int) -> None:
        self.appliances, self._minutes = appliances, step_minutes
        self.step = pd.Timedelta(minutes=step_minutes)
        self.stages: list[Stage] = []
        #: For each appliance, the first of its chain, whose window it shares.
        self.leaders: list[int] = []
        self._last_stage: dict[str, int] = {}
        for appliance in appliances:
            self._add(appliance)
        #: Steps from each stage's start until all that follows it can be finished.
        self.tail = np.array([stage.steps for stage in self.stages])
        for index, stage in reversed(list(enumerate(self.stages))):
            if stage.previous is not None:
                later = stage.min_lag + self.tail[index]
                self.tail[stage.previous] = max(self.tail[stage.previous], later)

    def check(self, horizon_steps: int) -> None:
        """Raises ValueError if a chain of phases cannot be run, or cannot be planned."""
        for stage, tail in zip(self.stages, self.tail, strict=True):
            if stage.previous is None:
                appliance, minutes = self.appliances[stage.appliance], tail * self._minutes
                opens, due = self._window_minutes(appliance)
                takes = (
                    f"the appliance {appliance.name!r}, with what follows it, takes {minutes}"
                    f" minutes in {self._minutes}-minute steps"
                )
                if minutes > due - opens:
                    raise ValueError(f"{takes}, which its hours cannot hold. Widen them.")
                if tail > horizon_steps:
                    raise ValueError(f"{takes}. Raise horizon_hours to that or more.")

    def next_job(self, appliance: int, now: pd.Timestamp) -> Job:
        """Return the first job of appliance number `appliance` that opens at `now` or later."""
        leader = self.appliances[self.leaders[appliance]]
        for day in (now.date() + dt.timedelta(days=ahead) for ahead in itertools.count()):
            opens, due = (on_clock(day, at, now.tz) for at in self._window_minutes(leader))
            if opens >= now and on_days(pd.DatetimeIndex([day]), leader.days or "all")[0]:
                break
        return Job(opens, due)

    def start_ranges(
        self, jobs: Sequence[Job], now: pd.Timestamp, within_steps: int = 10**6
    ) -> tuple[Ints, Ints]:
        """Each stage's earliest and latest start in steps from now: negative if it has begun.

        Any start in its range leaves the later stages a way to finish when due, and `within_steps`.
        """
        earliest, latest = np.zeros((2, len(self.stages)), dtype=np.int64)

        def steps_to(time: pd.Timestamp) -> int:
            return (time.value - now.value) // self.step.value

        for index, stage in enumerate(self.stages):
            job = jobs[stage.appliance]
            if stage.position < len(job.starts):
                earliest[index] = latest[index] = steps_to(job.starts[stage.position])
                continue
            first = max(steps_to(job.opens), 0)
            last = min(steps_to(job.due), within_steps) - self.tail[index]
            if stage.previous is not None:
                first = max(first, earliest[stage.previous] + stage.min_lag)
                if stage.max_lag is not None:
                    last = min(last, latest[stage.previous] + stage.max_lag)
            # A clock change can make a window too short. The job then runs at once, and ends late.
            earliest[index], latest[index] = first, max(first, last)
        return earliest, latest

    def _window_minutes(self, appliance: Appliance) -> tuple[int, int]:
        start, length = window_minutes(appliance.hours or "00:00-24:00")
        return start + -start % self._minutes, (start + length) // self._minutes * self._minutes

    def _add(self, appliance: Appliance) -> None:
        name, index, previous = appliance.name, len(self.leaders), None
        if name in self._last_stage:
            raise ValueError(f"two appliances are named {name!r}; rename one")
        if appliance.after is not None:
            if appliance.after not in self._last_stage:
                raise ValueError(
                    f"the appliance {name!r} runs after {appliance.after!r}, but none further up"
                    f" has that name. {suggest(appliance.after, self._last_stage)}"
                )
            previous = self._last_stage[appliance.after]
        leader = index if previous is None else self.leaders[self.stages[previous].appliance]
        for shared in ("hours", "days"):
            if getattr(appliance, shared) not in (None, getattr(self.appliances[leader], shared)):
                raise ValueError(
                    f"the appliance {name!r} shares the {shared} of"
                    f" {self.appliances[leader].name!r}; remove its own"
                )
        self.leaders.append(leader)
        for position, phase in enumerate(appliance.phases):
            if previous is None and (phase.min_wait_minutes or phase.max_wait_minutes is not None):
                raise ValueError(
                    f"the first phase of {name!r} has a wait but nothing to wait for. Put the wait"
                    " on the phase after the pause, or give the appliance `after`."
                )
            steps = math.ceil(phase.minutes / self._minutes)
            before = 0 if previous is None else self.stages[previous].steps
            min_lag, max_lag = before + math.ceil(phase.min_wait_minutes / self._minutes), None
            if phase.max_wait_minutes is not None:
                max_lag = max(before + int(phase.max_wait_minutes // self._minutes), min_lag)
            power_kw = phase.power_kw * phase.minutes / (steps * self._minutes)
            self.stages.append(Stage(index, position, steps, power_kw, previous, min_lag, max_lag))
            previous = self._last_stage[name] = len(self.stages) - 1


@dataclass(frozen=True)
class ApplianceSet(DeviceSpec):
    """All appliances of a case as one device, since one may wait for another."""

    signals: ClassVar[tuple[Signal, ...]] = (
        Signal("appliance_kw", "load", "kW"),
        Signal("appliances_due_kwh", "state", "kWh"),
    )

    appliances: tuple[Appliance, ...]

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.appliances]

    def commands(self) -> list[Command]:
        return [Command("appliance_start", 0, 1, self.names)]

    def features(self, step_minutes: int) -> list[Feature]:
        def days_to_open(now: Observation) -> list[float]:
            return [(job.opens - now.time) / pd.Timedelta(days=1) for job in now.jobs]

        return [
            Feature("phases_begun", lambda now: [len(job.starts) for job in now.jobs], self.names),
            Feature("days_to_open", days_to_open, self.names),
        ]

    def labels(self) -> dict[str, list[str]]:
        return {"appliance": self.names}

    def simulate(self, steps: RunSteps) -> DeviceSimulation:
        return Chores(steps, self.appliances)

    def stored_kwh_used(self, scored: "xr.Dataset", devices: Mapping[str, DeviceSpec]) -> float:
        """A job that is put off past the end counts as energy used."""
        return -fall(scored, "appliances_due_kwh")


class Chores(DeviceSimulation):
    """A phase starts at a control step's start: when told to, if it may, and else when it must.

    So under any controller each job runs once, in order and in time.
    """

    def __init__(self, steps: RunSteps, appliances: Sequence[Appliance]) -> None:
        self._steps, self._programme = (
            steps,
            Programme(appliances, steps.step_minutes),
        )
        start = steps.timeline.start
        self._jobs = [self._programme.next_job(index, start) for index in range(len(appliances))]
        self._left = np.array([stage.steps for stage in self._programme.stages])
        self._take_stock(start)

    def states(self) -> dict[str, Any]:
        return {"jobs": tuple(self._jobs), "appliances_due_kwh": self._due_kwh}

    def step(self, action: Action, count: int, room_c: float) -> dict[str, Any]:
        step, substep = divmod(count, self._steps.substeps)
        if substep == 0:
            self._run(action, self._steps.time[step])
        if substep == self._steps.substeps - 1:
            self._take_stock(self._steps.time[step + 1])
        return {"appliance_kw": self._power_kw}

    def _run(self, action: Action, now: pd.Timestamp) -> None:
        jobs, self._power_kw = self._jobs, np.zeros(len(self._jobs))
        if all(now < job.opens for job in jobs):
            return
        earliest, latest = self._programme.start_ranges(jobs, now)
        wanted = np.ones(len(jobs)) if action.appliance_start is None else action.appliance_start
        for index, stage in enumerate(self._programme.stages):
            job = jobs[stage.appliance]
            if earliest[index] == 0 and (wanted[stage.appliance] >= 0.5 or latest[index] == 0):
                job = jobs[stage.appliance] = dataclasses.replace(job, starts=(*job.starts, now))
            if stage.position < len(job.starts) and self._left[index]:
                self._power_kw[stage.appliance] += stage.power_kw
                self._left[index] -= 1

    def _take_stock(self, now: pd.Timestamp) -> None:
        """Give each finished chain its next job, and add up what open windows have yet to draw."""
        programme, stages = self._programme, self._programme.stages
        chains = [programme.leaders[stage.appliance] for stage in stages]
        unfinished = {chain for chain, left in zip(chains, self._left, strict=True) if left}
        for index, stage in enumerate(stages):
            if chains[index] not in unfinished:
                self._jobs[stage.appliance] = programme.next_job(stage.appliance, now)
                self._left[index] = stage.steps
        open_kw = [stage.power_kw * (self._jobs[stage.appliance].opens < now) for stage in stages]
        self._due_kwh = float(self._left @ open_kw) * self._steps.timeline.step_h
