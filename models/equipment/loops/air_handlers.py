"""Air handlers: the fan, the economiser and the coils that make the supply air."""

from dataclasses import dataclass

import numpy as np

from buildings.arrays import Flags, Floats
from buildings.plants.loop_signals import AIR_KJ_KG_K
from models.data.experiment_log import ExperimentLog
from models.equipment.loops.regression import MIN_ROWS, quantile_of, ratio, weighted, weights_of
from models.serialisation import Array, Serialisable

LATENT_KJ_KG_KPA = 15.5  # the heat that condenses a kPa of vapour out of a kg of air
COIL_SATURATION = 0.93  # the relative humidity of air that leaves a wet coil
NTU_EXPONENT = 0.3  # a coil's transfer units fall with this power of its air flow
DEFAULT_COP = 3.0
NO_LIMIT_C = 99.0
PART_SPEED = 0.5  # of a fan's most flow
DESIGN_SPAN_K = 11.0  # from the supply air to the zones


def saturation_kpa(temp_c: Floats) -> Floats:
    """Return the pressure of saturated water vapour, by the Magnus formula."""
    return 0.61094 * np.exp(17.625 * temp_c / (temp_c + 243.04))


@dataclass(frozen=True)
class AirStreams:
    """The air that reaches the air handlers, which run along the last axis."""

    flow_kg_s: Floats
    return_c: Floats
    return_kpa: Floats  #: The return air's vapour pressure.
    outdoor_c: Floats
    outdoor_kpa: Floats
    min_intake_kg_s: Floats  #: The outdoor air that ventilation needs.

    def mixed(self, share: Floats) -> tuple[Floats, Floats]:
        """Return the temperature and the vapour pressure with this `share` of outdoor air."""
        return (
            self.return_c + share * (self.outdoor_c - self.return_c),
            self.return_kpa + share * (self.outdoor_kpa - self.return_kpa),
        )


@dataclass(frozen=True)
class AirHandlerState:
    """What the air handlers do."""

    supply_c: Floats  #: The temperature that they reach, which a coil's capacity may limit.
    supply_kpa: Floats
    fan_kw: Floats
    cooling_kw: Floats
    compressor_kw: Floats
    heating_kw: Floats


class AirHandlers(Serialisable):
    """The coils bring the mixed air to the supply temperature less the fan's heat.

    fan power     = w·(1, x, x², x³), with x the flow as a share of `max_flow_kg_s`
    outdoor air   = what brings the mixed air nearest to that, from the minimum to `max_share`
    cooling load  = w·(sensible, latent)
    compressor    = w·(load, load·(T_out - 10 °C), min(load, a tenth of the most seen))
    leaving air  ≥ T_water + (T_mixed - T_water)·exp(-coil_ntu·x^-0.3), for a water coil
    """

    max_flow_kg_s: Array
    fan: Array
    fan_heat_share: Array  #: The share of the fan's power that warms the air.
    max_share: Array  #: The largest share of outdoor air that the economiser takes.
    economiser_below_c: Array  #: The outdoor temperature above which it stays shut.
    recovery: Array  #: The effectiveness of any heat recovery from the exhaust air.
    cooling: Array
    max_cooling_kw: Array
    compressor: Array
    coil_ntu: Array
    #: The warmest air that its heating coil makes, if that does not follow the supply set-point.
    max_heated_c: Array
    heating_input: Array  #: The fuel or electricity for each kW of the heating coil.

    def respond(
        self, air: AirStreams, setpoint_c: Floats, water_c: Floats, ntu: Floats
    ) -> AirHandlerState:
        """Return the state at `setpoint_c`, with chilled water at `water_c` in coils of `ntu`.

        `water_c` is NaN where the coil takes no water.
        """
        kw_per_k = np.maximum(AIR_KJ_KG_K * air.flow_kg_s, 1e-6)
        speed = np.maximum(ratio(air.flow_kg_s, self.max_flow_kg_s), 1e-3)
        fan_kw = weighted(_fan_terms(speed), self.fan)
        fan_k = self.fan_heat_share * fan_kw / kw_per_k
        target_c, cooler_k = setpoint_c - fan_k, air.return_c - air.outdoor_c

        min_share = np.minimum(ratio(air.min_intake_kg_s, air.flow_kg_s), 1)
        wanted = np.minimum(ratio(air.return_c - target_c, cooler_k), self.max_share)
        is_open = (cooler_k > 0) & (air.outdoor_c < self.economiser_below_c)
        share = np.maximum(wanted * is_open, min_share)
        mixed_c, mixed_kpa = air.mixed(share)
        recovered_c = mixed_c + self.recovery * share * cooler_k
        mixed_c = np.clip(
            target_c, np.minimum(mixed_c, recovered_c), np.maximum(mixed_c, recovered_c)
        )

        coldest_c = water_c + (mixed_c - water_c) * np.exp(-ntu * speed**-NTU_EXPONENT)
        leaving_c = np.fmax(target_c, np.minimum(coldest_c, mixed_c))
        leaving_c = np.minimum(leaving_c, np.maximum(mixed_c, self.max_heated_c))
        sensible_kw, latent_kw, supply_kpa = _cooled(air.flow_kg_s, mixed_c, mixed_kpa, leaving_c)
        cooling_kw = weighted([sensible_kw, latent_kw], self.cooling)
        terms = _compressor_terms(cooling_kw, air.outdoor_c, self.max_cooling_kw)
        return AirHandlerState(
            supply_c=leaving_c + fan_k,
            supply_kpa=supply_kpa,
            fan_kw=fan_kw,
            cooling_kw=cooling_kw,
            compressor_kw=weighted(terms, self.compressor),
            heating_kw=kw_per_k * np.maximum(leaving_c - mixed_c, 0),
        )

    def fan_kw_per_kw(self) -> Floats:
        """Return the fan power for a kW more of zone cooling, from part flow up to full flow."""
        part_kw, full_kw = (
            weighted(_fan_terms(np.full_like(self.max_flow_kg_s, speed)), self.fan)
            for speed in (PART_SPEED, 1.0)
        )
        cooling_kw = (1 - PART_SPEED) * self.max_flow_kg_s * AIR_KJ_KG_K * DESIGN_SPAN_K
        return np.maximum(ratio(full_kw - part_kw, cooling_kw), 0)

    def transfer_units(
        self, flow_kg_s: Floats, fan_kw: Floats, mixed_c: Floats, supply_c: Floats, water_c: Floats
    ) -> Floats:
        """Return the `coil_ntu` that these readings take. It is NaN where there is no water."""
        leaving_c = supply_c - self.fan_heat_share * ratio(fan_kw, AIR_KJ_KG_K * flow_kg_s)
        left = np.clip(ratio(leaving_c - water_c, mixed_c - water_c, 0.1), 0.01, 1)
        return -np.log(left) * ratio(flow_kg_s, self.max_flow_kg_s) ** NTU_EXPONENT

    @classmethod
    def fit(
        cls,
        log: ExperimentLog,
        air: AirStreams,
        steady: Flags,
        max_flow_kg_s: Floats,
        setpoint_c: Floats,
        water_c: Floats,
    ) -> "AirHandlers":
        """Fit on `log`, whose streams are `air`. `steady` marks the steps of a running fan.

        `setpoint_c` and `water_c` are the set-points of its supply air and of its chilled water.
        """
        fan_kw, cooling_kw, heating_kw = (
            log.flow(f"{name}_kw") for name in ("fan", "cooling_coil", "heating_coil")
        )
        supply_c, mixed_c = log.flow("supply_air_c"), log.flow("mixed_air_c")
        kw_per_k = AIR_KJ_KG_K * air.flow_kg_s
        fan = weights_of(_fan_terms(ratio(air.flow_kg_s, max_flow_kg_s)), fan_kw, steady, ())
        cools, heats = steady & (cooling_kw > 0.05 * kw_per_k), steady & (heating_kw > 0)
        warmed = ratio(kw_per_k * (supply_c - mixed_c), fan_kw)
        heat_share = np.clip(quantile_of(warmed, steady & ~cools & ~heats, 0.5, 1.0), 0, 1)
        leaving_c = supply_c - heat_share * ratio(fan_kw, kw_per_k)

        share = ratio(log.flow("intake_kg_s"), air.flow_kg_s)
        is_open = share > ratio(air.min_intake_kg_s, air.flow_kg_s) + 0.05
        could_open = cools & (air.outdoor_c < air.return_c - 1) & (is_open | (share < 0.9))
        unrecovered_c, mixed_kpa = air.mixed(share)
        gap_k = air.return_c - unrecovered_c
        recovered = (mixed_c - unrecovered_c) / np.where(abs(gap_k) > 1, gap_k, np.inf)
        recovery = np.clip(quantile_of(recovered, steady & (abs(gap_k) > 1), 0.9, 0.0), 0, 0.9)

        loads_kw = _cooled(air.flow_kg_s, mixed_c, mixed_kpa, leaving_c)[:2]
        cooling = weights_of(loads_kw, cooling_kw, cools, (1, 1))
        # Dry weather says nothing of the latent load.
        cooling[1, (cools & (loads_kw[1] > kw_per_k)).sum(axis=0) < MIN_ROWS] = 1
        too_cold = steady & (mixed_c + supply_c - leaving_c < setpoint_c - 1)
        left_cold = (too_cold & (supply_c < setpoint_c - 0.5)).sum(axis=0) > too_cold.sum(
            axis=0
        ) / 2
        max_heated_c = quantile_of(leaving_c, heats, 0.5, -NO_LIMIT_C)
        max_kw = cooling_kw.max(axis=0)
        terms = _compressor_terms(cooling_kw, air.outdoor_c, max_kw)
        fitted = cls(
            max_flow_kg_s=max_flow_kg_s,
            fan=fan,
            fan_heat_share=heat_share,
            max_share=np.minimum(quantile_of(share, steady & is_open, 1.0, 1.0), 1),
            economiser_below_c=_high_limit_c(air.outdoor_c, could_open, is_open),
            recovery=np.where(recovery > 0.15, recovery, 0),
            cooling=cooling,
            max_cooling_kw=max_kw,
            compressor=weights_of(terms, log.flow("compressor_kw"), cools, [1 / DEFAULT_COP]),
            coil_ntu=np.zeros_like(max_kw),
            max_heated_c=np.where(left_cold, max_heated_c, NO_LIMIT_C),
            heating_input=quantile_of(
                ratio(log.flow("heating_input_kw"), heating_kw), heats, 0.5, 1
            ),
        )
        ntu = fitted.transfer_units(air.flow_kg_s, fan_kw, mixed_c, supply_c, water_c)
        wet = cools & ~np.isnan(ntu)
        return fitted.model_copy(update={"coil_ntu": np.maximum(quantile_of(ntu, wet, 0.95, 1), 1)})


def _fan_terms(speed: Floats) -> list[Floats]:
    return [np.ones_like(speed), speed, speed * speed, speed * speed * speed]


def _compressor_terms(cooling_kw: Floats, outdoor_c: Floats, max_kw: Floats) -> list[Floats]:
    warm_k = np.maximum(outdoor_c - 10, 0)
    return [cooling_kw, cooling_kw * warm_k, np.minimum(cooling_kw, max_kw / 10)]


def _cooled(
    flow_kg_s: Floats, mixed_c: Floats, mixed_kpa: Floats, leaving_c: Floats
) -> tuple[Floats, Floats, Floats]:
    """The sensible and the latent load in kW, and the vapour pressure behind the coil."""
    drop_k = np.maximum(mixed_c - leaving_c, 0)
    wet_kpa = np.maximum(mixed_kpa - COIL_SATURATION * saturation_kpa(leaving_c), 0)
    wet_kpa *= np.minimum(drop_k / 2, 1)  # a coil that hardly cools stays dry
    sensible_kw = AIR_KJ_KG_K * flow_kg_s * drop_k
    return sensible_kw, LATENT_KJ_KG_KPA * flow_kg_s * wet_kpa, mixed_kpa - wet_kpa


def _high_limit_c(outdoor_c: Floats, could_open: Flags, is_open: Flags) -> Floats:
    """The limit that best tells the steps with an open economiser from those with a shut one."""
    limits_c = np.array([NO_LIMIT_C, *range(26, 5, -1), -NO_LIMIT_C], dtype=float)
    wrong = (((outdoor_c < limits_c[:, None, None]) != is_open) & could_open).sum(axis=1)
    wrong[1:] += MIN_ROWS // 2  # a few odd steps are no evidence of a limit
    return limits_c[wrong.argmin(axis=0)]
