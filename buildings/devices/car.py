"""An electric car that charges at home."""

from typing import Self

import pandas as pd
from pydantic import model_validator

from buildings.arrays import Flags, Floats
from buildings.devices.equipment import Battery
from buildings.tables import Days, Table, key, window_minutes
from buildings.timeline import share_within


class Car(Table):
    """It only charges. Without a command, it does so at full power until it has its target."""

    capacity_kwh: float = key(50.0, "Its battery.", gt=0)
    power_kw: float = key(3.7, "The charger's largest power.", gt=0)
    efficiency: float = key(0.9, "Of charging.", gt=0, le=1)
    departure: str = key("07:45", "When it leaves, by the clock.")
    arrival: str = key("17:00", "When it is back and plugged in.")
    days: Days = key("weekdays", "Days on which it leaves.")
    trip_kwh: float = key(8.0, "What a day's driving takes from its battery.", ge=0)
    target_soc: float = key(0.8, "Least state of charge at departure.", gt=0, le=1)
    initial_soc: float = key(0.7, "State of charge when the settling days start.", ge=0, le=1)

    @model_validator(mode="after")
    def _can_make_its_trip(self) -> Self:
        try:
            window_minutes(self.away)
        except ValueError:
            raise ValueError('departure and arrival must be two times such as "07:45"') from None
        if self.trip_kwh > self.target_soc * self.capacity_kwh:
            raise ValueError("trip_kwh is more than it holds at target_soc; raise one or the other")
        return self

    @property
    def away(self) -> str:
        return f"{self.departure}-{self.arrival}"

    @property
    def battery(self) -> Battery:
        shared = {"capacity_kwh", "power_kw", "efficiency", "initial_soc"}
        return Battery(**self.model_dump(include=shared))

    def timetable(self, stamps: pd.DatetimeIndex, step_minutes: int) -> tuple[Flags, Floats]:
        """Whether it is plugged in throughout each step, and the kWh that it drives off in it."""
        away = share_within(stamps, step_minutes, self.away, self.days)
        return away == 0, self.trip_kwh * away * step_minutes / window_minutes(self.away)[1]
