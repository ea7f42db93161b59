"""The tower's heat pump or chiller, which the engine simulates."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from buildings.devices.declaration import Command, DeviceSpec
from buildings.tables import Range, Table, key


class HeatPump(Table, DeviceSpec):
    """An air-source heat pump or chiller, commanded by its outlet set-point."""

    is_identified: ClassVar[bool] = True

    mode: Literal["heating", "cooling"] = key("heating", "Whether it heats or cools in this run.")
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
        """Return the set-point that it obeys, in °C. For None, that is the least demanding one."""
        low, high = self.supply_range_c
        if setpoint_c is None:
            return low if self.mode == "heating" else high
        return min(max(setpoint_c, low), high)

    def commands(self) -> list[Command]:
        return [Command("supply_setpoint_c", *self.supply_range_c)]
