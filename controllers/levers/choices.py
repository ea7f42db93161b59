"""The settings of each lever that are worth planning with, in each step of the horizon."""

from dataclasses import dataclass

import numpy as np

from buildings.arrays import Flags, Floats, Ints
from buildings.plants.loop_signals import HUMID_PERCENT
from models.equipment.loops.air_handlers import DEFAULT_COP, saturation_kpa
from models.equipment.loops.model import LoopConditions, LoopModel, LoopState
from models.equipment.loops.terminals import ZoneNeeds

SETTINGS = 12  # tried across each lever's range
RESERVE = 0.1  # of each terminal's capacity, kept for loads that were not foreseen
WATER_HOURS = 3.0
#: The share of a zone's extra heat that it gives back, and over what time.
RETURNED_SHARE, STORED_HOURS = 0.5, 6.0
MIN_HELD_SHARE = 0.1  # of the hours ahead: a zone that is held for less loses the heat by itself
MIN_GAIN = 0.0005  # of the loops' cost, below which a lever is not worth moving
SAME_K, SAME_PERCENT = 0.01, 0.2
WARMER_K, OVERHEATING_MARGIN_K, RUNNING_SHARE = 0.1, 0.5, 0.9
HUMIDITY_MARGIN_PERCENT = 4.0
#: The vapour that people and leaks add to the supply air, at the least and at the most.
PICKUP_KPA = (0.1, 0.4)
#: The built-in control, the cheapest setting at the step's prices, and the least electricity.
CHOICES = 3


@dataclass(frozen=True)
class Choices:
    """Arrays of (steps, levers, CHOICES). Powers are changes from the built-in control."""

    setting_c: Floats  #: It is NaN where the lever is released.
    allowed: Flags
    electric_kw: Floats
    #: The cost of the gas, and the model's error in both fuels, less the stored heat's value.
    other_cost: Floats

    def of_steps(self, steps: Ints) -> "Choices":
        """Return the choices in these of its steps, which may repeat."""
        return Choices(*(each[steps] for each in vars(self).values()))


class LeverSearch:
    """Tries settings of the levers of `model` under `given`, one lever after the other.

    A setting is allowed if, against the built-in control, it leaves no zone further from its
    set-points under `hardest` needs, none more humid once it nears the limit, and none warmer
    before it would overheat in set-back.

    Args:
        model: The loops' model.
        given: The conditions in each step.
        hardest: The zones' needs to check the capacity against.
        prices: The price of a kWh of electricity in each step, and that of gas.
        hours: The length of each step. Late in a horizon, one stands for several.
    """

    def __init__(
        self,
        model: LoopModel,
        given: LoopConditions,
        hardest: ZoneNeeds,
        prices: tuple[Floats, float],
        hours: Floats,
    ) -> None:
        self._model, self._given, self._hardest = model, given, hardest
        self._price, self._gas_price = prices[0][:, None], prices[1]
        self._hours = hours
        built_in = model.respond(given, given.built_in_c)
        supplied_kpa = built_in.supply_kpa @ model.connections.serves.T
        self._pickup_kpa = np.clip(given.vapour_kpa - supplied_kpa, *PICKUP_KPA)
        self._max_miss_k = self._miss_k(built_in, given.built_in_c) + SAME_K
        self._max_percent = np.maximum(
            self._humidity_percent(built_in) + SAME_PERCENT, HUMID_PERCENT - HUMIDITY_MARGIN_PERCENT
        )
        self._value_per_k = self._stored_heat_value(built_in)
        self._max_c = np.where(self._may_overheat(), built_in.zones.temp_c + WARMER_K, np.inf)
        self._settings_c = np.array(
            [np.linspace(*e.range_c, SETTINGS) for e in model.layout.levers]
        )

    def choices(self, limits_c: Floats) -> Choices:
        """Return each lever's choices.

        `limits_c` is (levers, 2): the lowest and the highest setting for the first step.
        """
        levers, loops_c = self._model.layout.levers, self._given.built_in_c
        air = [at for at, lever in enumerate(levers) if lever.kind == "supply_air"]
        if len(air) > 1 and self._model.connections.cooling.water.any():
            # A chiller can stop only if all its air handlers move together.
            tried_c, state, allowed = self._tried(air, loops_c)
            cost = np.where(allowed, self._cost(state).sum(axis=-1), np.inf)
            loops_c = tried_c[cost.argmin(axis=0), np.arange(len(loops_c))]
        found, steps = {}, np.arange(len(loops_c))
        for at in [*air, *(at for at in range(len(levers)) if at not in air)]:
            tried_c, state, allowed = self._tried([at], loops_c)
            low_c, high_c = limits_c[at]
            allowed[1:, 0] &= (self._settings_c[at] >= low_c) & (self._settings_c[at] <= high_c)
            allowed[0] |= ~allowed.any(axis=0)
            electric_kw, gas_kw = (kw - kw[0] for kw in (state.electric_kw, state.gas_kw))
            size = abs(self._price * electric_kw) + abs(self._gas_price * gas_kw)
            # Each part has a fit of its own, so their errors add as squares.
            doubt = np.sqrt(size**2 @ self._model.error[at] ** 2)
            other_cost = self._gas_price * gas_kw.sum(axis=-1) + doubt
            warmer_k = state.zones.temp_c - state.zones.temp_c[0]
            other_cost -= (warmer_k * self._value_per_k).sum(axis=-1)
            other_cost[1:] += MIN_GAIN * abs(self._cost(state)[0]).sum(axis=-1)
            total_kw = electric_kw.sum(axis=-1)
            if at not in air:
                other_cost = self._looking_ahead(other_cost, total_kw, allowed)
            cheapest, leanest = (
                np.where(allowed, figure, np.inf).round(6).argmin(axis=0)
                for figure in (
                    self._price[:, 0] * total_kw + other_cost,
                    total_kw + abs(electric_kw) @ self._model.error[at],
                )
            )
            loops_c, picks = tried_c[cheapest, steps], np.array([0 * steps, cheapest, leanest])
            setting_c = np.append(np.nan, self._settings_c[at])[picks]
            found[at] = setting_c, *(each[picks, steps] for each in (allowed, total_kw, other_cost))
        by_field = zip(*(found[at] for at in range(len(levers))), strict=True)
        return Choices(*(np.array(each).transpose(2, 0, 1) for each in by_field))

    def _tried(self, levers: list[int], loops_c: Floats) -> tuple[Floats, LoopState, Flags]:
        """`loops_c` with `levers` released and at each setting, the effects, and if allowed."""
        loops = self._model.connections.of_lever[levers]
        tried_c = np.repeat(loops_c[None], SETTINGS + 1, axis=0)
        tried_c[0][:, loops] = self._given.built_in_c[:, loops]
        tried_c[1:, :, loops] = self._settings_c[levers].T[:, None]
        state = self._model.respond(self._given, tried_c)
        worse = self._miss_k(state, tried_c) > self._max_miss_k
        worse |= self._humidity_percent(state) > self._max_percent
        worse |= state.zones.temp_c > self._max_c
        return tried_c, state, (worse & self._model.connections.served).sum(axis=-1) == 0

    def _looking_ahead(self, other_cost: Floats, total_kw: Floats, allowed: Flags) -> Floats:
        """Return `other_cost` such that each step's whole cost is a mean over the hours from it.

        A loop's water takes hours to follow its set-point, so a brief gain cannot be had.
        """
        bought = self._price[:, 0] * total_kw
        cost = np.where(allowed, bought + other_cost, np.maximum(bought + other_cost, 0))
        return cost @ self._fading(WATER_HOURS) - bought

    def _stored_heat_value(self, built_in: LoopState) -> Floats:
        """What it is worth, each hour, to keep a floating zone a kelvin warmer: (steps, zones).

        Some of that heat comes back in the next hours, and spares reheat or adds to cooling.
        Cooling is free while the outdoor air is colder than the supply air. Heat that must be
        cooled away waits for it while the zone floats, so those hours do not dilute its cost.
        """
        zones, needs, links = built_in.zones, self._given.needs, self._model.connections
        heat_price = np.where(links.reheat.electric > 0, self._price, self._gas_price)
        cooled = zones.temp_c > needs.cooling_c - SAME_K
        chilled = cooled & (self._given.outdoor_c > built_in.supply_c @ links.serves.T)
        floats = (zones.temp_c > needs.heating_c - SAME_K) & ~cooled
        running = self._given.running @ links.serves.T
        ahead, reheated = self._fading(STORED_HOURS).T, zones.reheat_kw > 0
        held = np.maximum(ahead @ (cooled | reheated), MIN_HELD_SHARE)
        later = (
            ahead @ (heat_price * reheated) - ahead @ (self._price * chilled) / DEFAULT_COP / held
        )
        return RETURNED_SHARE * later * running * floats / needs.rise_k_per_kw

    def _may_overheat(self) -> Flags:
        """Whether a zone will reach its cooling set-point in a set-back soon, as (steps, zones).

        Fans then start late or not at all, so any heat that is left in it becomes discomfort.
        """
        resting = self._given.running @ self._model.connections.serves.T < RUNNING_SHARE
        warm = self._given.needs.unheated_c > self._given.needs.cooling_c - OVERHEATING_MARGIN_K
        return self._fading(STORED_HOURS).T @ (warm & resting) > MIN_HELD_SHARE

    def _fading(self, hours: float) -> Floats:
        """Column t holds weights for the steps from t on, which fade over `hours` and sum to 1."""
        begin_h = self._hours.cumsum() - self._hours
        ahead_h = abs(np.subtract.outer(begin_h, begin_h))
        weights = np.tril(np.exp(-ahead_h / hours) * -np.expm1(-self._hours / hours)[:, None])
        return weights / weights.sum(axis=0)

    def _cost(self, state: LoopState) -> Floats:
        return self._price * state.electric_kw + self._gas_price * state.gas_kw

    def _miss_k(self, state: LoopState, loops_c: Floats) -> Floats:
        needs, water_c = self._hardest, loops_c[..., len(self._model.layout.air) :]
        temp_c = self._model.zones_under(needs, state.supply_c, water_c, RESERVE).temp_c
        return np.maximum(np.maximum(needs.heating_c - temp_c, temp_c - needs.cooling_c), 0)

    def _humidity_percent(self, state: LoopState) -> Floats:
        vapour_kpa = state.supply_kpa @ self._model.connections.serves.T + self._pickup_kpa
        return 100 * vapour_kpa / saturation_kpa(state.zones.temp_c)
