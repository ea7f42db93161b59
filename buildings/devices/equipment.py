"""Nameplates of the equipment that a case can hold."""

from typing import Literal, Self

from pydantic import model_validator

from buildings.tables import Range, Table, key

WATER_KWH_PER_M3_K = 4.18 * 1000 / 3600


class Battery(Table):
    """A battery behind the meter."""

    capacity_kwh: float = key(28.0, "Stored energy when full; 0 leaves the battery out.", ge=0)
    power_kw: float = key(24.0, "Largest charge and discharge power, at the terminals.", ge=0)
    efficiency: float = key(0.95, "Efficiency each way.", gt=0, le=1)
    initial_soc: float = key(0.5, "State of charge when the settling days start.", ge=0, le=1)
    min_soc: float = key(0.0, "Lowest state of charge to use.", ge=0, le=1)
    max_soc: float = key(1.0, "Highest state of charge to use.", ge=0, le=1)
    final_soc: float | None = key(
        None,
        "Least state of charge that an MPC leaves at the end of the run, and `pmpc` every day.",
        ge=0,
        le=1,
    )
    wear_cost_per_kwh: float = key(0.0, "Charged for each kWh discharged.", ge=0)

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_soc >= self.max_soc:
            raise ValueError(f"min_soc {self.min_soc:g} must be below max_soc {self.max_soc:g}")
        if self.final_soc is not None and self.final_soc > self.max_soc:
            raise ValueError(f"final_soc {self.final_soc:g} is above max_soc {self.max_soc:g}")
        return self

    def soc_after(self, soc: float, battery_kw: float, hours: float) -> float:
        """State of charge after `hours` at `battery_kw`, charging positive (Bianchini eq. 19)."""
        gain = self.efficiency if battery_kw > 0 else 1 / self.efficiency
        return soc + gain * battery_kw * hours / self.capacity_kwh

    def power_range_kw(self, soc: float, hours: float) -> tuple[float, float]:
        """The lowest (discharge, negative) and highest power that can be held for `hours`."""
        spare_kwh = max(soc - self.min_soc, 0.0) * self.capacity_kwh * self.efficiency
        room_kwh = max(self.max_soc - soc, 0.0) * self.capacity_kwh / self.efficiency
        return -min(self.power_kw, spare_kwh / hours), min(self.power_kw, room_kwh / hours)


class Pv(Table):
    """A photovoltaic array that can be curtailed."""

    peak_kw: float = key(10.0, "AC power at 1000 W/m²; 0 leaves the array out.", ge=0)
    tilt_deg: float = key(30.0, "Tilt from horizontal.", ge=0, le=90)
    azimuth_deg: float = key(180.0, "Direction faced, clockwise from north.", ge=0, lt=360)
    loss_per_k: float = key(
        0.0, "Share of power lost for each K of cell over 25 °C.", ge=0, le=0.02
    )
    noct_c: float = key(45.0, "Cell temperature at 800 W/m² and 20 °C.", ge=20, le=80)

    @property
    def terms_kw(self) -> tuple[float, float, float]:
        """Langner eq. 10 as factors on I, I² and I·T, with I in kW/m² and T the air's in °C."""
        loss_kw = self.peak_kw * self.loss_per_k
        return self.peak_kw + 25 * loss_kw, -loss_kw * (self.noct_c - 20) / 0.8, -loss_kw


class Tank(Table):
    """A fully mixed hot-water store between the heat pump and the fan coils."""

    volume_m3: float = key(8.0, "Water volume.", gt=0)
    initial_temp_c: float = key(40.0, "Temperature when the settling days start.", gt=5, lt=90)
    u_value_w_m2k: float = key(0.4, "Heat loss of the shell, to a plant room at 15 °C.", ge=0)

    @property
    def kwh_per_k(self) -> float:
        return self.volume_m3 * WATER_KWH_PER_M3_K


class HeatPump(Table):
    """An air-source heat pump or chiller, commanded by its outlet set-point."""

    mode: Literal["heating", "cooling"] = key("heating", "What it does in this run.")
    capacity_kw: float = key(389.0, "Thermal capacity.", gt=0)
    cop: float = key(389 / 82, "COP at the rating point.", gt=0)
    variable_cop: bool = key(
        False,
        "Let the COP follow outdoor and supply temperature. It equals `cop` at 7 °C and 35 °C"
        " in heating, and at 35 °C and 7 °C in cooling.",
    )
    supply_range_c: Range = key((30.0, 50.0), "Lowest and highest outlet set-point.")

    @model_validator(mode="after")
    def _supply_suits_mode(self) -> Self:
        lowest, highest = (25, 80) if self.mode == "heating" else (3, 20)
        if not lowest <= self.supply_range_c[0] < self.supply_range_c[1] <= highest:
            raise ValueError(
                f"in {self.mode}, supply_range_c must lie within {lowest} to {highest} °C"
            )
        return self

    @property
    def sign(self) -> float:
        """+1 if it adds heat to the zones, -1 if it takes heat away."""
        return 1.0 if self.mode == "heating" else -1.0

    def outlet_c(self, setpoint_c: float | None) -> float:
        """The set-point that it obeys; without a command, the least demanding one."""
        low, high = self.supply_range_c
        if setpoint_c is None:
            return low if self.mode == "heating" else high
        return min(max(setpoint_c, low), high)
