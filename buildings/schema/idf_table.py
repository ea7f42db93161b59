"""The case table that points at a user's EnergyPlus model."""

from typing import Literal, Self

from pydantic import model_validator

from buildings.points.levers import LeverTable
from buildings.points.named import IdfActuator, IdfSensor, PointName
from buildings.tables import Table, key


class IdfTable(Table):
    """A building that keeps its own HVAC and is driven by zone set-points."""

    file: str = key(..., "The IDF or epJSON file. It is never changed.")
    energyplus_dir: str | None = key(
        None, "The folder of your own EnergyPlus installation, to use in place of the bundled one."
    )
    district_cop: float | None = key(
        None,
        "Bill district heating and cooling, and so ideal loads, as electricity at this COP."
        " Default: at `tariff.gas_price`.",
        gt=0,
    )
    comfort_hours: Literal["scheduled", "occupied"] = key(
        "scheduled",
        "When the file's set-points are the comfort bounds. With `occupied`, a zone that nobody is"
        " in is held only to that day's set-back.",
    )
    comfort_first: bool = key(
        False,
        "Let an MPC pay to hold the bounds where the built-in control misses them, as in the"
        " morning's warm-up. Default: it seeks the least cost at the built-in control's comfort.",
    )
    match_weekdays: bool = key(
        True,
        "Stop if a schedule that goes by date, such as a `Schedule:File`, has a weekly pattern"
        " and the run's dates fall on other weekdays than in the file's `RunPeriod`.",
    )
    battery: str | None = key(
        None,
        "The file's storage that `[battery]` stands for, so that controllers run it. Default: the"
        " file runs its storage itself.",
    )
    actuators: dict[PointName, IdfActuator] = key(
        {}, "Actuators for `Action.points`, under names of your own."
    )
    sensors: dict[PointName, IdfSensor] = key(
        {}, "Variables and meters for `Observation.points`, under names of your own."
    )
    levers: dict[PointName, LeverTable] = key(
        {}, "Supply temperatures that `mpc` and `reset` may set. Each is also a named point."
    )

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        for name in sorted(self.levers.keys() & {*self.actuators, *self.sensors}):
            raise ValueError(f"{name!r} names both a lever and a point; rename one")
        return self
