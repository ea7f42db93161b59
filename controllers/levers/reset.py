"""The `reset` baseline: trim and respond on the levers, after ASHRAE Guideline 36."""

from dataclasses import dataclass

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Action, Observation
from buildings.errors import InputError
from buildings.forecast import Forecast
from buildings.plants.loop_signals import HUMID_PERCENT, LoopObservation, reading
from buildings.points.levers import Lever, LeverKind
from buildings.schema.case import Case
from buildings.tables import Range, Table, key
from controllers.base import BaseController, Briefing

GUIDELINE_OUTDOOR_C = (16.0, 21.0)
OPEN_DAMPER = 0.95
#: A zone or supply air that is this far off its set-point makes one, two and three requests. The
#: first stands in for a valve that is fully open.
ZONE_MISSES_K, SUPPLY_AIR_MISSES_K = (0.2, 1.7, 2.8), (0.5, 1.7, 2.8)
HUMIDITY_MARGIN_PERCENT = 2.0
#: Readings come once a plant step. More rounds than this on the same readings would hunt.
MAX_ROUNDS = 2.5


@dataclass(frozen=True)
class TrimAndRespond:
    """Each `minutes`, a set-point eases by `trim_k`, and goes back by `respond_k` a request."""

    minutes: float
    trim_k: float
    respond_k: float
    max_respond_k: float

    def eased_k(self, requests: float, step_minutes: float) -> float:
        """Return how far the set-point eases in a step. It is negative where it goes back."""
        back_k = min(self.respond_k * max(requests, 0), self.max_respond_k)
        return (self.trim_k - back_k) * min(step_minutes / self.minutes, MAX_ROUNDS)


LOGIC = {
    "supply_air": TrimAndRespond(2, 0.1, 0.2, 0.6),
    "chilled_water": TrimAndRespond(5, 0.2, 0.3, 0.7),
    "hot_water": TrimAndRespond(5, 1.1, 1.7, 3.9),
}


class ResetOptions(Table):
    supply_air_share: float | None = key(
        None, "How much of each supply-air lever's range is used. Default: tuned.", ge=0, le=1
    )
    chilled_water_share: float | None = key(
        None, "The same for chilled water. Default: tuned.", ge=0, le=1
    )
    hot_water_share: float | None = key(None, "The same for hot water. Default: tuned.", ge=0, le=1)
    outdoor_c: Range | None = key(
        None,
        "The outdoor temperatures between which supply air falls to its lowest. Default: tuned.",
    )
    released: tuple[LeverKind, ...] | None = key(
        None, "The kinds of lever that are left to the built-in control. Default: tuned."
    )
    ignored_share: float = key(
        0.1, "The requests that are ignored, as a share of a loop's zones.", ge=0, lt=1
    )


class Reset(BaseController):
    """Trim and respond on the levers, after ASHRAE Guideline 36, with the built-in thermostats.

    Each set-point starts at its design value and eases while nothing asks for more. Supply air
    also falls to its lowest as it gets warm outside. A humid zone counts as a cooling request.
    Water is never made hotter or colder than the built-in control would make it.
    """

    Options = ResetOptions
    needs_model = True  # for baseline tuning
    every_plant_step = True
    is_baseline = True
    suits = ("building",)

    def __init__(self, briefing: Briefing, options: ResetOptions | None = None) -> None:
        super().__init__(briefing, options)
        self._loops = briefing.site.loops
        if not self._loops.levers:
            raise InputError(
                f"{briefing.case.name}: reset needs [idf.levers], which `cosim init` writes for an"
                " IDF with VAV air loops or water loops."
            )
        released = self.options.released or ()
        self._eased_k = {lever: 0.0 for lever in self._loops.levers if lever.kind not in released}

    @classmethod
    def is_called_for(cls, case: Case) -> bool:
        """Return whether `case` has levers, so that its `compare` should run it."""
        return bool(case.idf and case.idf.levers)

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        assert isinstance(observation, LoopObservation)
        points, minutes = {}, self.briefing.case.plant.step_s / 60
        for lever, eased_k in self._eased_k.items():
            (low_c, high_c), share = lever.range_c, getattr(self.options, f"{lever.kind}_share")
            max_k = (high_c - low_c) * (1 if share is None else share)
            eased_k += LOGIC[lever.kind].eased_k(
                self._requests(lever, observation, forecast), minutes
            )
            min_k = self._built_in_k(lever, observation)
            self._eased_k[lever] = eased_k = max(min(eased_k, max_k), min_k)
            if lever.kind == "supply_air":
                outdoor_c = self.options.outdoor_c or GUIDELINE_OUTDOOR_C
                eased_k *= float(np.interp(forecast.outdoor_c[0], outdoor_c, (1, 0)))
            points[lever.name] = high_c - eased_k if lever.kind == "hot_water" else low_c + eased_k
        return Action(points=points, grid_target_kw=0.0)

    def _built_in_k(self, lever: Lever, now: LoopObservation) -> float:
        """How far the built-in control eases a water loop, which so shows that it can be eased."""
        if lever.kind == "supply_air":
            return 0.0
        own_c = float(reading(now, "built_in_lever_c")[self._loops.levers.index(lever)])
        low_c, high_c = lever.range_c
        return max(high_c - own_c if lever.kind == "hot_water" else own_c - low_c, 0.0)

    def _requests(self, lever: Lever, now: LoopObservation, forecast: Forecast) -> float:
        """The requests beyond those that are ignored."""
        heating_c, cooling_c = forecast.own_setpoints_c or (forecast.lower_c, forecast.upper_c)
        loop = (self._loops.air if lever.kind == "supply_air" else self._loops.water)[lever.loop]
        if lever.kind == "hot_water":
            asked = _counted(heating_c[0] - now.zone_temp_c, ZONE_MISSES_K)
        else:
            asked = _counted(now.zone_temp_c - cooling_c[0], ZONE_MISSES_K)
            if lever.kind == "supply_air":
                opened = reading(now, "zone_damper") > OPEN_DAMPER
                asked = np.maximum(asked, opened & (now.zone_temp_c > cooling_c[0] - 0.2))
            if now.zone_rh_percent is not None:
                asked += now.zone_rh_percent > HUMID_PERCENT - HUMIDITY_MARGIN_PERCENT
        requests = asked[list(loop.zones)].sum() - int(self.options.ignored_share * len(loop.zones))
        return float(max(requests, 0) + self._of_air_handlers(lever, now))

    def _of_air_handlers(self, water: Lever, now: LoopObservation) -> float:
        if water.kind == "supply_air":
            return 0
        side, requests = 1 if water.kind == "chilled_water" else -1, 0.0
        for lever in (each for each in self._loops.levers if each.kind == "supply_air"):
            handler = self._loops.air[lever.loop]
            fed = (handler.cooling if side > 0 else handler.heating) == water.loop
            if fed and reading(now, "running")[lever.loop] > 0.99:
                miss_k = side * (reading(now, "supply_air_c")[lever.loop] - now.points[lever.name])
                requests += float(_counted(miss_k, SUPPLY_AIR_MISSES_K))
        return requests


def _counted(miss_k: Floats, limits_k: tuple[float, ...]) -> Floats:
    return np.searchsorted(limits_k, miss_k).astype(float)
