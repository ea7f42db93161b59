"""A user's model under a case: what the engine is given, and how its meters are billed."""

import functools

import numpy as np

from buildings.arrays import Floats
from buildings.boundary.conditions import Inputs
from buildings.schema.case import Case
from idf.engine import IdfEngine, RunPeriod
from idf.protocol import IdfWiring
from idf.user.document import Document
from idf.user.layout import controlled_zones
from idf.user.reading import MODEL

_END_USES = ("Heating", "Cooling", "Fans", "Pumps", "HeatRejection", "Humidifier", "HeatRecovery")
_BURNT = "NaturalGas Propane FuelOilNo1 FuelOilNo2 Diesel Gasoline Coal OtherFuel1 OtherFuel2"
# The last two are the names before EnergyPlus 23.2.
DISTRICT = (
    *("DistrictCooling", "DistrictHeatingWater", "DistrictHeatingSteam"),
    *("DistrictHeating", "Steam"),
)
_METERED = [(use, "Electricity") for use in _END_USES] + [
    (use, fuel)
    for use in ("Heating", "Cooling", "Humidifier")
    for fuel in (*_BURNT.split(), *DISTRICT)
]
METERS = tuple(f"{use}:{fuel}" for use, fuel in _METERED)
FUEL_OF_METER = np.array([fuel for _, fuel in _METERED])

#: Reports cost time and disk, and nobody would read them.
_REPORTS = ("Output:", "OutputControl:", "UtilityCost:", "LifeCycleCost:", "ComponentCost:")
_KEPT_OF_RUN_PERIOD = (
    "apply_weekend_holiday_rule",
    "use_weather_file_rain_indicators",
    "use_weather_file_snow_indicators",
)


class UserModel:
    """Made of `Inputs.building_files` alone, so it works on a machine without the user's file."""

    def __init__(self, case: Case, inputs: Inputs) -> None:
        assert case.idf
        self.case, self.inputs, self.source = case, inputs, case.idf
        self.document = self._parsed()
        self.zones = controlled_zones(self.document, case.idf.file)
        self.multipliers = np.array([zone.multiplier for zone in self.zones])
        self.linked = {name: raw for name, raw in inputs.building_files.items() if name != MODEL}

    def for_run(self, period: RunPeriod) -> Document:
        """The model with the case's dates and step. Its HVAC and controls stay as they are."""
        document, plant = self._parsed(), self.case.plant
        document.remove(
            r for r in document.all(*_REPORTS) if r.kind.lower() != "output:diagnostics"
        )
        kept = {name: document.single("RunPeriod")[name] for name in _KEPT_OF_RUN_PERIOD}
        document.remove(document.all("RunPeriod"))
        for name, value in ({"name": "cosim"} | period.fields() | kept).items():
            document.single("RunPeriod")[name] = value
        document.single("Timestep")["number_of_timesteps_per_hour"] = plant.steps_per_hour
        control, building = document.single("SimulationControl"), document.single("Building")
        control["run_simulation_for_sizing_periods"] = "No"
        control["run_simulation_for_weather_file_run_periods"] = "Yes"
        max_days = int(building.number("maximum_number_of_warmup_days", 25))
        building["maximum_number_of_warmup_days"] = max(max_days, plant.warmup_days)
        building["minimum_number_of_warmup_days"] = plant.warmup_days
        return document

    def start(self, document: Document, period: RunPeriod, wiring: IdfWiring) -> IdfEngine:
        """An engine that has warmed up and reached the timeline's start under its own control."""
        installation = self.source.energyplus_dir
        engine = IdfEngine(
            document.text(), self.inputs.weather, period, wiring, installation, self.linked
        )
        untouched = np.full(len(wiring.actuators), np.nan)
        try:
            while engine.warming_up:
                engine.step(untouched)
            for _ in range(period.lead_s // self.case.plant.step_s):
                engine.step(untouched)
        except BaseException:
            engine.close()
            raise
        return engine

    def billed_kw(self, meters_w: Floats) -> Floats:
        """The HVAC's electricity and its other fuels, from readings of METERS."""
        return self._shares @ np.nan_to_num(meters_w) / 1000

    @functools.cached_property
    def _shares(self) -> Floats:
        electric = (FUEL_OF_METER == "Electricity").astype(float)
        if cop := self.source.district_cop:
            electric[np.isin(FUEL_OF_METER, DISTRICT)] = 1 / cop
        return np.array([electric, electric == 0])

    def _parsed(self) -> Document:
        return Document.of_idf(self.inputs.building_files[MODEL].decode(), self.source.file)
