"""What a household's controller is told of prices, load and sun."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions, Inputs, climate_between, pv_irradiance
from buildings.data import Series
from buildings.forecast import PLANES, Forecast
from models.equipment.pv import Pvusa
from models.forecasting import disturbances
from models.forecasting.daily_cycle import LEVEL, LOAD, SUN, DailyCycle, DailyProfile, clear_sky
from models.forecasting.spot_price import SpotPriceModel

HISTORY_DAYS = 90  # of load and sun; the profile has all but forgotten anything older
PRICE_DAYS, PRICE_YEARS = 180, 8  # the latest days that have prices, and how far back to look
SHOWN_DAYS = 58  # of load and PV, in a forecast's `history`


@dataclass(frozen=True)
class History:
    """What has been measured when a forecast is made, before the run and during it."""

    #: The load in kW in each step of the last 58 days, up to the last one that has ended. It is
    #: NaN where there are no data.
    load_kw: Floats
    pv_available_kw: Floats  #: The PV output before curtailment, in the same form.
    clear_sky_kw: Floats  #: What the PV would have given under a clear sky, by the days before.
    #: The spot price of a kWh by the start of each step, up to the present one, without the
    #: tariff's charges. It is None where the prices ahead are known.
    spot_price: pd.Series | None = None
    #: The forecast from those prices without spikes, for each step after the present one.
    base_price_ahead: Floats | None = None


@dataclass(frozen=True, kw_only=True)
class HouseholdForecast(Forecast):
    """The forecast of a battery case. `price` is expected, and only in row 0 the actual one."""

    #: The part of `price`, and of a spot `export_price`, that is due to spikes, for each kWh.
    spike_premium: Floats
    pv_available_kw: Floats  #: The PV output before curtailment, in kW.
    history: History | None = None  #: The past to learn from. A perfect forecast has none.


class HouseholdForecaster:
    """Forecasts of each kind. Only `perfect` reveals a spot price before its step has begun.

    `data` holds the series behind `boundary`, which may reach back before the run.
    """

    def __init__(self, boundary: BoundaryConditions, data: Inputs) -> None:
        self._boundary, kind = boundary, boundary.case.forecast.kind
        self._others = None if kind == "learned" else disturbances.make_forecaster(boundary)
        self._past = None if kind == "perfect" else _Measured(boundary, data)
        self._learned = _Learned(boundary, self._past) if self._past and not self._others else None
        hidden = kind != "perfect" and boundary.case.tariff.day_ahead_hour is None
        self._prices = _Prices(boundary, data.prices) if data.prices and hidden else None
        self.notes = self._prices.notes if self._prices else []

    def __call__(self, step: int) -> HouseholdForecast:
        forecaster, pv = self._learned or self._others, self._boundary.case.pv
        assert forecaster
        forecast = forecaster(step)
        fields = dict(vars(forecast))
        fields["spike_premium"], fields["pv_available_kw"] = np.zeros((2, len(forecast)))
        if pv:
            sun = forecast.sun_w_m2, forecast.outdoor_c
            fields["pv_available_kw"] = Pvusa.of(pv).available_kw(*sun)
        fields["history"] = self._past.before(step) if self._past else None
        if self._prices:
            fields |= self._prices.told(step, forecast, fields["history"])
        return HouseholdForecast(**fields)


class _Measured:
    """Load and weather in each step from `HISTORY_DAYS` before the run, and NaN where unknown."""

    def __init__(self, boundary: BoundaryConditions, data: Inputs) -> None:
        case = boundary.case
        self.steps_before = HISTORY_DAYS * 86400 // case.step_s
        edges = _edges(boundary, self.steps_before)
        past = np.full((self.steps_before, 2 + len(PLANES)), np.nan)
        if data.weather.covers(edges[0], boundary.time[0]):
            past = climate_between(case, data.weather, edges[: self.steps_before + 1], 1)[0]
        climate = np.vstack(
            [past, np.c_[boundary.outdoor_c, boundary.dew_point_c, boundary.sun_w_m2]]
        )
        if data.pv_output:
            climate[:, 2 + PLANES.index("pv")] = pv_irradiance(
                case, data.pv_output.mean_over(edges)
            )
        assert data.load
        load_kw = data.load.mean_over(edges)
        self.time, self.climate, self.load_kw = edges[:-1], climate, load_kw
        self._pv_kw, self._shown = np.zeros(len(load_kw)), SHOWN_DAYS * 86400 // case.step_s
        if case.pv:
            outdoor_c = np.nan_to_num(climate[:, 0], nan=boundary.outdoor_c[0])
            self._pv_kw = Pvusa.of(case.pv).available_kw(climate[:, 2:], outdoor_c)
        self._clear_kw = clear_sky(self._pv_kw, 86400 // case.step_s)

    def before(self, step: int) -> History:
        rows = slice(self.steps_before + step - self._shown, self.steps_before + step)
        return History(*(kw[rows].copy() for kw in (self.load_kw, self._pv_kw, self._clear_kw)))


class _Learned:
    """Load and weather, each from its own past."""

    def __init__(self, boundary: BoundaryConditions, past: _Measured) -> None:
        self._boundary, case, step_h = boundary, boundary.case, boundary.timeline.step_h
        self._before, climate, load_kw = past.steps_before, past.climate, past.load_kw
        # A load that has never been negative is not forecast to be.
        self._min_kw = np.fmin.accumulate(np.append(0.0, load_kw))
        columns = {
            "outdoor_c": (climate[:, :1], LEVEL),
            "dew_point_c": (climate[:, 1:2], LEVEL),
            "sun_w_m2": (climate[:, 2:], SUN),
            "base_load_kw": (load_kw[:, None], LOAD),
        }
        wrong = {field for name in case.forecast.errors for field in disturbances.FIELDS[name]}
        self._outlooks: dict[str, list[DailyCycle]] = {}
        for field, (table, habit) in columns.items():
            if field in wrong:  # without a weather file most planes are alike, and share a model
                alike = {values.tobytes(): pd.Series(values, past.time) for values in table.T}
                fitted = {key: DailyCycle(series, step_h, habit) for key, series in alike.items()}
                self._outlooks[field] = [fitted[values.tobytes()] for values in table.T]

    def __call__(self, step: int) -> Forecast:
        now, steps = self._before + step, self._boundary.case.horizon_steps
        actual, changes = self._boundary.window(step, steps), dict[str, Any]()
        for field, outlooks in self._outlooks.items():
            ahead = {outlook: outlook.ahead(now, steps) for outlook in set(outlooks)}
            table = np.column_stack([ahead[outlook] for outlook in outlooks])
            lowest = {"sun_w_m2": 0.0, "base_load_kw": self._min_kw[now]}.get(field, -np.inf)
            changes[field] = np.maximum(table, lowest).reshape(getattr(actual, field).shape)
        return dataclasses.replace(actual, **changes)


class _Prices:
    """The spot price, which is known when its step begins (Jovanović's k = 1)."""

    def __init__(self, boundary: BoundaryConditions, series: Series) -> None:
        case, start = boundary.case, boundary.timeline.start
        tariff, step = case.tariff, pd.Timedelta(seconds=case.step_s)
        self._on_top = tariff.adder_per_kwh + tariff.charges.prices_at(boundary.time)[0]
        self._sells_at_spot = tariff.export_price == "spot"
        self._net_metering = tariff.charges.net_metering
        reach = min(start - series.edges[0], pd.Timedelta(days=365 * PRICE_YEARS))
        edges = _edges(boundary, max(reach // step, 0))
        prices = pd.Series(series.mean_over(edges), edges[:-1])
        # Files of separate months leave long gaps, whose days are simply left out.
        days = prices.index.tz_localize(None).normalize()
        kept = days[(prices.index < start) & prices.notna()].unique()[-PRICE_DAYS:]
        prices = prices[days.isin(kept) | (prices.index >= start)]
        self._prices, self._before = prices, len(prices) - len(boundary.time)
        self._model: SpotPriceModel | DailyProfile
        if case.forecast.kind == "persistence":
            self._model, self.notes = DailyProfile(prices, memory_days=1), []
        else:
            self._model = SpotPriceModel(
                prices, start, boundary.timeline.step_h, case.horizon_steps
            )
            self.notes = [self._model.note]

    def told(self, step: int, forecast: Forecast, history: History) -> dict[str, Any]:
        rows = self._before + step + 1, len(forecast) - 1
        if isinstance(self._model, DailyProfile):
            base, premium = self._model.ahead(*rows), np.zeros(len(forecast) - 1)
        else:
            base, premium = self._model.ahead(*rows)
        on_top = self._on_top[step + 1 : step + len(forecast)]
        seen = self._prices.iloc[: rows[0]].copy()
        told: dict[str, Any] = {
            "history": dataclasses.replace(history, spot_price=seen, base_price_ahead=base),
            "price": np.append(forecast.price[0], base + premium + on_top),
            "price_estimated": np.append(forecast.price_estimated[0], np.ones(len(base), bool)),
            "spike_premium": np.append(0.0, premium),
        }
        if self._net_metering:
            told["export_price"] = told["price"].copy()
        if self._sells_at_spot:
            told["export_price"] = np.append(forecast.export_price[0], base + premium)
        return told


def _edges(boundary: BoundaryConditions, steps_before: int) -> pd.DatetimeIndex:
    """Borders of the steps of `boundary` and of `steps_before` earlier ones."""
    step = pd.Timedelta(seconds=boundary.case.step_s)
    periods = steps_before + len(boundary.time) + 1
    return pd.date_range(boundary.time[0] - steps_before * step, periods=periods, freq=step)
