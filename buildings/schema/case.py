"""The case: everything that describes one study. Its keys are the user's case file."""

import datetime as dt
import zoneinfo
from typing import Any, Literal, Self

from pydantic import PositiveInt, field_validator, model_validator

from buildings.data.spec import PvFile, SeriesFile
from buildings.devices.appliances import Appliance, ApplianceSet, Programme
from buildings.devices.battery import Battery
from buildings.devices.car import Car
from buildings.devices.declaration import DeviceSpec
from buildings.devices.heat_pump import HeatPump
from buildings.devices.pv import Pv
from buildings.devices.tank import Tank
from buildings.devices.water_heater import WaterHeater
from buildings.errors import suggest
from buildings.schema.boptest_table import BoptestTable
from buildings.schema.community_table import Community
from buildings.schema.fmu_table import FmuTable
from buildings.schema.forecast_table import ForecastChoice
from buildings.schema.house_table import USE, House
from buildings.schema.idf_table import IdfTable
from buildings.schema.intraday_table import Intraday
from buildings.tables import ClockWindow, Range, Table, key, window_minutes
from buildings.tariff.tariff_table import DemandResponse, Tariff

FORMAT_VERSION = 1
MAX_DAYS = 3660
MAX_ZONES = 5000

Kind = Literal["building", "battery", "intraday", "community"]
_PLANT_TABLES = ("idf", "fmu", "boptest", "house", "intraday", "community")
Grid = tuple[PositiveInt, PositiveInt]


class PlantChoice(Table):
    """What simulates the building."""

    kind: Literal["energyplus", "fmu", "model"] = key(
        "energyplus", "`model` runs the identified model in place of the engine."
    )
    steps_per_hour: int = key(
        30, "The plant's steps in an hour, over which the KPIs are integrated.", gt=0
    )
    warmup_days: int = key(
        6, "The engine's warm-up: how often it repeats the first day before the run.", ge=1, le=50
    )

    @field_validator("steps_per_hour")
    @classmethod
    def _divides_an_hour(cls, steps: int) -> int:
        if 60 % steps:
            raise ValueError("must divide 60")
        return steps

    @property
    def step_s(self) -> int:
        return 3600 // self.steps_per_hour


class Tower(Table):
    """The generated building: shops on the first floor, offices on the second, flats above."""

    floors: int = key(8, "Number of floors. The equipment keeps its size.", ge=1)
    length_m: float = key(25.0, "The building's extent from east to west.", ge=3)
    width_m: float = key(15.0, "The building's extent from north to south.", ge=3)
    floor_height_m: float = key(3.0, "Height of a floor.", ge=2)
    shop_grid: Grid = key((3, 2), "Shops along the length and the width.")
    office_grid: Grid = key((6, 2), "Offices along the length and the width.")
    flat_grid: Grid = key((6, 3), "Rooms along the length and the width of a floor of flats.")
    window_to_wall: float = key(0.2, "Glazed share of the outer walls.", gt=0, le=0.8)
    area_per_person_m2: float = key(25.0, "Floor area for each occupant.", gt=0)
    lighting_w_m2: float = key(4.0, "Lighting while occupied.", ge=0)
    equipment_w_m2: float = key(3.25, "Appliances while occupied.", ge=0)
    air_changes_per_hour: float = key(0.5, "Ventilation and infiltration together.", ge=0)
    furniture_m2_per_m2: float = key(1.0, "Area of 25 mm wood for each m² of floor.", gt=0)
    air_capacity_multiplier: float = key(
        5.0, "The heat capacity of air and light contents, as a multiple of the air's.", ge=1
    )
    fan_flow_kg_s_m2: float = key(0.004, "A fan coil's full air flow for each m².", gt=0)

    def storeys(self) -> list[tuple[str, Grid]]:
        """Each floor's use and grid, from the ground up."""
        lower = [("shop", self.shop_grid), ("office", self.office_grid)]
        return (lower + [("flat", self.flat_grid)] * (self.floors - 2))[: self.floors]

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self.floors > MAX_ZONES or sum(x * y for _, (x, y) in self.storeys()) > MAX_ZONES:
            raise ValueError(f"has more than the limit of {MAX_ZONES} zones; use fewer floors")
        return self


class Comfort(Table):
    """Bounds on air temperature, by the use of a zone."""

    occupied_c: Range = key((20.0, 24.0), "Bounds while a zone is occupied.")
    unoccupied_c: Range = key((15.0, 24.0), "Bounds at other times.")
    flex_k: float = key(
        0.0,
        "How far the occupied band is widened on each side, for every controller alike.",
        ge=0,
        le=5,
    )
    occupied: dict[str, tuple[ClockWindow, ...]] = key(
        {
            "shop": ("08:00-18:00",),
            "office": ("08:00-18:00",),
            "flat": ("07:00-09:00", "19:00-01:00"),
            USE: ("06:00-08:00", "17:00-23:00"),
        },
        "Daily clock windows for each use.",
    )


class Identification(Table):
    """The excitation experiment, which never shares a day with the run."""

    fit_days: int = key(14, "Days to fit the models on.", ge=2, le=365)
    validation_days: int = key(4, "Further days to validate them on.", ge=1, le=365)
    seed: int = key(0, "Seed of the excitation.", ge=0)
    model_file: str | None = key(None, "A saved model to use in place of an experiment.")


class Case(Table):
    """A building, its equipment and tariff, a period, and the controllers to compare.

    Its fields are the keys of a case file, and a key's name ends in its unit. `load_case` makes a
    case, or a changed copy of one.
    """

    format_version: int = key(FORMAT_VERSION, "Version of the case format.", ge=1)
    name: str = key("case", "The name under which results show the case. Default: the file's name.")
    description: str = key("", "One line on what the case is.")
    start: dt.date = key(
        dt.date(2018, 1, 24),
        "The first day of the scored period, over which the KPIs are computed.",
    )
    days: int = key(3, "The length of the scored period.", ge=1, le=MAX_DAYS)
    settling_days: int = key(
        2,
        "The warm-up period: unscored days before `start`, under the same controller.",
        ge=0,
        le=366,
    )
    step_minutes: int = key(
        10, "The length of a control step, which must divide an hour.", ge=1, le=60
    )
    horizon_hours: float = key(12.0, "How far forecasts and plans reach.", ge=1, le=168)
    timezone: str | None = key(None, "The building's clock. Default: from the weather file.")
    seed: int = key(0, "The seed of forecast errors, sampled scenarios and synthetic series.", ge=0)
    weather: str = key(
        "USA_VA_Sterling-Washington.Dulles.Intl.AP.724030_TMY3.epw",
        "An EPW file, or the name of one in the engine's package.",
    )
    compare: tuple[str, ...] = key(
        ("thermostat", "pi", "timer", "mpc"),
        "Controllers to run when none is named. `timer` is passed over where there is no store.",
        min_length=1,
    )
    plant: PlantChoice = key(PlantChoice(), "What simulates the building.")
    building: Tower = key(Tower(), "The generated building.")
    idf: IdfTable | None = key(None, "Your own EnergyPlus model, in place of `building`.")
    fmu: FmuTable | None = key(None, "Your own FMU, in place of `building`.")
    boptest: BoptestTable | None = key(None, "A BOPTEST service, in place of `building`.")
    house: House | None = key(None, "A one-zone house with a heat pump, in place of `building`.")
    comfort: Comfort = key(Comfort(), "Temperature bounds.")
    heat_pump: HeatPump | None = key(None, "The heat pump or chiller.")
    tank: Tank | None = key(None, "The hot-water store.")
    battery: Battery | None = key(None, "The battery.")
    pv: Pv | None = key(None, "The PV array.")
    water_heater: WaterHeater | None = key(None, "The electric tank for hot tap water.")
    car: Car | None = key(None, "The electric car.")
    appliances: tuple[Appliance, ...] = key((), "Daily jobs that can wait.", max_length=100)
    tariff: Tariff = key(Tariff(), "Charges and limits at the meter.")
    prices: SeriesFile | None = key(None, "A file of electricity prices.")
    load: SeriesFile | None = key(None, "A file of further load on the meter.")
    pv_output: PvFile | None = key(None, "A file of the PV array's output, in place of the sun.")
    carbon: SeriesFile | None = key(None, "A file of the grid's emissions for each kWh.")
    demand_response: tuple[DemandResponse, ...] = key(
        (), "Requests to cap the import in a window, for a reward."
    )
    intraday: Intraday | None = key(None, "Buildings that bid in an intraday market.")
    community: Community | None = key(None, "Homes that trade with each other.")
    forecast: ForecastChoice = key(ForecastChoice(), "What controllers know of the future.")
    identification: Identification = key(Identification(), "The experiment behind the model.")
    controllers: dict[str, dict[str, Any]] = key(
        {}, "The options of each controller, in a table under its name."
    )

    @property
    def kind(self) -> Kind:
        """The kind of case. One with no thermal zones and no market is a battery on a meter."""
        if self.intraday or self.community:
            return "intraday" if self.intraday else "community"
        zones = self.heat_pump or self.idf or self.fmu or self.boptest or self.house
        modelled = self.plant.kind == "model" and not self.identification.model_file
        return "battery" if modelled and not zones else "building"

    @property
    def has_zones(self) -> bool:
        """Whether the plant has thermal zones, which can be identified and kept comfortable."""
        return self.kind == "building"

    @property
    def has_one_meter(self) -> bool:
        """Whether one tariff bills the whole plant, unlike in a market of many buildings."""
        return self.kind in ("building", "battery")

    @property
    def devices(self) -> dict[str, DeviceSpec]:
        """The devices that the case holds, by their keys."""
        found = {name: table for name, table in self if isinstance(table, DeviceSpec)}
        return found | ({"appliances": ApplianceSet(self.appliances)} if self.appliances else {})

    @property
    def runs_on_identified_model(self) -> bool:
        """Whether the identified model is the plant, in place of an engine."""
        return self.has_zones and self.plant.kind == "model" and not self.house

    @property
    def step_s(self) -> int:
        """The length of a control step, in seconds."""
        return self.step_minutes * 60

    @property
    def horizon_steps(self) -> int:
        """The number of control steps in a forecast, which is at least 2."""
        return max(round(self.horizon_hours * 60 / self.step_minutes), 2)

    @field_validator("format_version")
    @classmethod
    def _known_format(cls, version: int) -> int:
        if version > FORMAT_VERSION:
            raise ValueError("is from a later release; upgrade building-cosim")
        return version

    @field_validator("start")
    @classmethod
    def _plausible_year(cls, start: dt.date) -> dt.date:
        if not 1900 <= start.year <= 2200:
            raise ValueError("must lie between the years 1900 and 2200")
        return start

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone is not None and zone not in (known := zoneinfo.available_timezones()):
            raise ValueError(f"{zone!r} is not a time zone. {suggest(zone, sorted(known))}")
        return zone

    @field_validator("prices", "load", "pv_output", "carbon", mode="before")
    @classmethod
    def _from_path(cls, series: Any) -> Any:
        return {"file": series} if isinstance(series, str | list) else series

    @field_validator("battery", "pv")
    @classmethod
    def _absent_if_empty(cls, device: Battery | Pv | None) -> Battery | Pv | None:
        if isinstance(device, Battery):
            return device if device.capacity_kwh and device.power_kw else None
        return device if device and device.peak_kw else None

    @model_validator(mode="after")
    def _one_building(self) -> Self:
        plants = [name for name in _PLANT_TABLES if getattr(self, name)]
        if len(plants) > 1:
            raise ValueError(f"has both [{plants[0]}] and [{plants[1]}]; keep one")
        if self.has_zones and self.forecast.kind == "learned":
            raise ValueError("has no `learned` forecast of the weather; use `persistence`")
        if self.house and self.plant.kind == "energyplus":
            raise ValueError('a [house] needs plant.kind = "model" or "fmu"')
        if self.plant.kind != "model" and (self.plant.kind == "fmu") != bool(
            self.fmu or self.house
        ):
            raise ValueError('plant.kind = "fmu" and an [fmu] table go together')
        if plants and (self.heat_pump or self.tank):
            raise ValueError(
                f"[heat_pump] and [tank] are the tower's; remove them or [{plants[0]}]"
            )
        return self

    @model_validator(mode="after")
    def _flexible_loads_fit(self) -> Self:
        given = [name for name, device in self.devices.items() if device.has_plant_side]
        if given and (self.heat_pump or not self.has_zones):
            raise ValueError(
                f"only a [house], an [idf], an [fmu] or a model takes {given[0]}; remove it"
            )
        Programme(self.appliances, self.step_minutes).check(self.horizon_steps)
        return self

    @model_validator(mode="after")
    def _pv_output_has_an_array(self) -> Self:
        takes_it = self.kind == "battery" or self.idf or self.fmu or self.boptest or self.house
        if self.pv_output and not takes_it:
            raise ValueError("works out its own PV output; remove [pv_output]")
        if self.pv_output and self.pv and self.pv.loss_per_k:
            raise ValueError("[pv_output] already holds the array's losses; set pv.loss_per_k = 0")
        if self.pv_output and not self.pv:
            raise ValueError("has [pv_output] but no PV array; set pv.peak_kw, or remove the table")
        return self

    @model_validator(mode="after")
    def _steps_nest(self) -> Self:
        if 60 % self.step_minutes or self.step_s % self.plant.step_s:
            raise ValueError(
                f"step_minutes = {self.step_minutes} must divide an hour and be a multiple of the"
                f" plant's {self.plant.step_s // 60}-minute step. A plant.steps_per_hour of 60"
                " suits any step."
            )
        windows = [("demand_response", request.hours) for request in self.demand_response]
        windows += [
            ("comfort.occupied", w) for hours in self.comfort.occupied.values() for w in hours
        ]
        for name, window in windows:
            if any(minutes % self.step_minutes for minutes in window_minutes(window)):
                raise ValueError(
                    f"the {name} window {window} must start and end on a"
                    f" {self.step_minutes}-minute control step"
                )
        return self
