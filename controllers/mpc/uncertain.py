"""MPC that allows for wrong forecasts and a wrong model (Langner et al. 2024)."""

import collections
import dataclasses

import numpy as np
import scipy

from buildings.arrays import Floats
from buildings.contracts import Observation
from buildings.forecast import Forecast
from buildings.tables import key
from controllers.base import Briefing
from controllers.blocks.device import Situation
from controllers.mpc.deterministic import Mpc, MpcOptions
from controllers.mpc.error_spread import error_modes, temperature_variance, tightened, worst_shift_k
from models.equipment.air_source import AirSource
from models.forecasting.disturbances import actual_behind

MAX_SIGMAS = 20.0  # far past any real α, for errors that the stated spread leaves out
ADAPTATION_SIGMAS = 2.0  # the margin's rise for each day's budget that is overspent
DAY_SIGMAS = 4.0  # and its rise when the last 24 hours have used the budget up


class UncertainOptions(MpcOptions):
    model_error: bool = key(True, "Allow for the model's own error, as validation measured it.")


class StochasticOptions(UncertainOptions):
    alpha: float = key(0.05, "Allowed probability of breaking a bound; 0.5 is `mpc`.", gt=0, le=0.5)
    comfort_budget_kh: float | None = key(
        None, "K·h a day, as a mean over zones. If set, α falls as needed to hold it.", gt=0
    )


class RobustOptions(UncertainOptions):
    sigmas: float = key(3.0, "Half-width of the error box, in standard deviations.", ge=0)


class ScenarioOptions(UncertainOptions):
    scenarios: int = key(4, "Scenarios sampled for each plan.", ge=2, le=100)


class UncertainMpc(Mpc):
    """What the MPCs that allow for errors share."""

    @property
    def _plans_each_step(self) -> bool:
        """With a group for each zone, the guarantee is exact for the whole plan."""
        return super()._plans_each_step or self.groups.count == self.model.zones.zones

    @property
    def model_error_k(self) -> Floats:
        """The model's RMS error on the validation days, (steps, zones)."""
        return self.validated_error_k * self.options.model_error

    def within(self, forecast: Forecast, margins_k: Floats) -> tuple[Floats, Floats]:
        """Return the bounds moved inwards by `margins_k`, and at least as far as for `mpc`."""
        least_k = self.margin.distances_k(forecast) * self.options.model_error
        return tightened(forecast.bounds_at_step_ends(), np.maximum(margins_k, least_k))

    def heat_kw_per_k(self, forecast: Forecast, worst: bool = False) -> Floats | float:
        """The heat that a kelvin of outdoor error adds, where commands set the electric power.

        It grows with the heat, which is yet to be planned, so the last plan's stands in. The
        `worst` case takes full power for the step that is about to be carried out.
        """
        if not isinstance(heat_pump := self.model.hvac, AirSource):
            return 0.0
        heat_kw = heat_pump.max_heat_kw(forecast.outdoor_c)
        if self.plan:
            planned_kw = np.roll(self.plan.heat_kw[:, 0], -1)[: len(forecast)]
            heat_kw[int(worst) :] = planned_kw[int(worst) :]
        return (heat_kw * heat_pump.heat_share_per_k(forecast.outdoor_c))[:, None]


class StochasticMpc(UncertainMpc):
    """Chance constraints: each bound holds with probability 1 - α.

    It is `Mpc` with each comfort bound moved inwards by Φ⁻¹(1 - α) standard deviations of the
    predicted temperature (Langner eq. 41). With `comfort_budget_kh`, that margin grows as needed to
    hold the budget.

    Args:
        briefing: What is known before the run. It must hold the identified model.
        options: An instance of `Options`, the keys of `[controllers.smpc]`. None takes the
            defaults.
    """

    Options = StochasticOptions

    def __init__(self, briefing: Briefing, options: StochasticOptions | None = None) -> None:
        super().__init__(briefing, options)
        self.sigmas = float(-scipy.special.ndtri(self.options.alpha))  #: Φ⁻¹(1 - α) of eq. 41
        self._min_sigmas = self._steady_sigmas = self.sigmas
        self._last_bounds_c: tuple[Floats, Floats] | None = None
        self._day_kh: collections.deque[float] = collections.deque(
            maxlen=86400 // briefing.case.step_s
        )

    def observe(self, observation: Observation, forecast: Forecast) -> None:
        super().observe(observation, forecast)
        if (budget_kh := self.options.comfort_budget_kh) and self._last_bounds_c:
            temp_c = observation.zone_temp_c
            violation_k = abs(temp_c - np.clip(temp_c, *self._last_bounds_c)).mean()
            self._adapt(float(violation_k) * self.horizon.step_h, budget_kh)
        self._last_bounds_c = forecast.lower_c[0], forecast.upper_c[0]

    def _adapt(self, spent_kh: float, budget_kh: float) -> None:
        """An integral term holds the budget over time, and a proportional one on a day that is
        harder than those before. The margin never falls below α's, which easy days would cause."""
        self._day_kh.append(spent_kh)
        overspent = spent_kh / budget_kh - self.horizon.step_h / 24
        steady = self._steady_sigmas + ADAPTATION_SIGMAS * overspent
        self._steady_sigmas = min(max(steady, self._min_sigmas), MAX_SIGMAS)
        used = sum(self._day_kh) / budget_kh
        self.sigmas = self._steady_sigmas + DAY_SIGMAS * min(used, 1)

    def bounds(self, forecast: Forecast) -> tuple[Floats, Floats]:
        by_cop = self.heat_kw_per_k(forecast)
        variance = temperature_variance(self.model.zones, forecast, self.sigmas, by_cop)
        variance += self.model_error_k**2
        return self.within(forecast, self.sigmas * np.sqrt(variance))


class RobustMpc(UncertainMpc):
    """The bounds hold for every error within ±3σ.

    It is `Mpc` with each comfort bound moved inwards by the most that errors within ±`sigmas`
    standard deviations, 3 by default, can move the temperature.

    Args:
        briefing: What is known before the run. It must hold the identified model.
        options: An instance of `Options`, the keys of `[controllers.rmpc]`. None takes the
            defaults.
    """

    Options = RobustOptions

    def bounds(self, forecast: Forecast) -> tuple[Floats, Floats]:
        sigmas = self.options.sigmas
        shift_k = worst_shift_k(
            self.model.zones, forecast, sigmas, self.heat_kw_per_k(forecast, True)
        )
        return self.within(forecast, shift_k + sigmas * self.model_error_k)


class ScenarioMpc(UncertainMpc):
    """One first move that suits several sampled futures, each with its own later moves.

    It is `Mpc` for the lowest mean cost over `scenarios` samples of the forecast's and the model's
    errors. The case's seed fixes the samples.

    Args:
        briefing: What is known before the run. It must hold the identified model.
        options: An instance of `Options`, the keys of `[controllers.scenario-mpc]`. None takes the
            defaults.
    """

    Options = ScenarioOptions

    def __init__(self, briefing: Briefing, options: ScenarioOptions | None = None) -> None:
        super().__init__(briefing, options)
        # A stream apart from the forecaster's, whose errors the samples must not foretell.
        self._rng = np.random.default_rng([briefing.case.seed, 1000])

    @property
    def scenarios(self) -> int:
        return int(self.options.scenarios)

    def situations(self, observation: Observation, forecast: Forecast) -> list[Situation]:
        modes = {name: error_modes(spread) for name, spread in forecast.uncertainty.items()}
        draws = {name: factor @ self._mirrored(factor.shape[1]) for name, factor in modes.items()}
        model_draws = self._mirrored(1)[0]
        # The first move is shared, so the first step is too: it is planned on the forecast, with
        # the margin that the least favourable sample needs.
        first = _first_step(forecast)
        variance = temperature_variance(self.model.zones, first, 0, self.heat_kw_per_k(first))
        first_sd_k = np.sqrt(variance + self.model_error_k[0] ** 2)
        bounds_c = forecast.bounds_at_step_ends()
        safe_c = tightened(bounds_c, abs(model_draws).max() * first_sd_k)
        later = np.arange(len(forecast)) > 0
        situations = []
        for index, model_draw in enumerate(model_draws):
            errors = {name: draw[:, index] * later for name, draw in draws.items()}
            lower_c, upper_c = (
                np.where(later[:, None], bound_c - model_draw * self.model_error_k, first_c)
                for bound_c, first_c in zip(bounds_c, safe_c, strict=True)
            )
            sampled = actual_behind(forecast, errors)
            situations.append(self.situation(observation, sampled, (lower_c, upper_c)))
        return situations

    def _mirrored(self, rows: int) -> Floats:
        """Standard normal draws, a column a scenario, in pairs of opposite sign."""
        count = self.options.scenarios
        half = self._rng.standard_normal((rows, (count + 1) // 2))
        return np.hstack([half, -half])[:, :count]


def _first_step(forecast: Forecast) -> Forecast:
    first = {
        name: getattr(forecast, name)[:1] for name in ("time", "outdoor_c", "sun_w_m2", "gains_kw")
    }
    uncertainty = {
        name: dataclasses.replace(spread, sd=spread.sd[:1])
        for name, spread in forecast.uncertainty.items()
    }
    return dataclasses.replace(forecast, uncertainty=uncertainty, **first)
