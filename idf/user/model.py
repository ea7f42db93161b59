"""A user's model under a case: the copy that the engine is given, and how it is started."""

import numpy as np

from buildings.boundary.conditions import Inputs
from buildings.schema.case import Case
from idf.engine import IdfEngine, RunPeriod
from idf.protocol import IdfWiring
from idf.user.document import Document
from idf.user.energy import load_centres
from idf.user.period import dates, timing
from idf.user.reading import MODEL
from idf.user.thermostats.description import complete_overcooling
from idf.user.thermostats.layout import controlled_zones

#: Reports cost time and disk, and nobody would read them.
_REPORTS = ("Output:", "OutputControl:", "UtilityCost:", "LifeCycleCost:", "ComponentCost:")


class UserModel:
    """The model of `case`. It is made of `inputs` alone, so it works without the user's file."""

    def __init__(self, case: Case, inputs: Inputs) -> None:
        assert case.idf
        self.case, self.inputs, self.source = case, inputs, case.idf
        self.document = self._parsed()
        self.zones = controlled_zones(self.document, case.idf.file)
        self.multipliers = np.array([zone.multiplier for zone in self.zones])
        self.linked = {name: raw for name, raw in inputs.building_files.items() if name != MODEL}
        plant_steps = case.plant.steps_per_hour
        self.engine_steps_per_hour = timing.engine_steps_per_hour(self.document, plant_steps)
        self.engine_steps_per_step = self.engine_steps_per_hour // plant_steps

    def for_run(self, period: RunPeriod) -> Document:
        """Return a copy that runs over `period` at the case's step, with its HVAC as it is."""
        document, plant = self._parsed(), self.case.plant
        document.remove(
            r for r in document.all(*_REPORTS) if r.kind.lower() != "output:diagnostics"
        )
        if self.source.battery:
            load_centres.hand_over_battery(document, self.source.battery, self.source.file)
        dates.set_run_period(document, period, self.inputs.weather)
        timing.set_steps_per_hour(document, self.engine_steps_per_hour)
        complete_overcooling(document, self.source.file)
        control, building = document.single("SimulationControl"), document.single("Building")
        control["run_simulation_for_sizing_periods"] = "No"
        control["run_simulation_for_weather_file_run_periods"] = "Yes"
        max_days = int(building.number("maximum_number_of_warmup_days", 25))
        building["maximum_number_of_warmup_days"] = max(max_days, plant.warmup_days)
        building["minimum_number_of_warmup_days"] = plant.warmup_days
        return document

    def start(self, document: Document, period: RunPeriod, wiring: IdfWiring) -> IdfEngine:
        """Return an engine on `document`, run to the timeline's start under the built-in control.

        `document` comes from `for_run(period)`, and `wiring` says what is read and written.
        """
        plant, installation = self.case.plant, self.source.energyplus_dir
        text, weather = document.text(), self.inputs.weather
        engine = IdfEngine(
            text, weather, period, wiring, installation, self.linked, plant.steps_per_hour
        )
        try:
            engine.run_released(period.lead_s // plant.step_s)
        except BaseException:
            engine.close()
            raise
        return engine

    def _parsed(self) -> Document:
        return Document.of_idf(self.inputs.building_files[MODEL].decode(), self.source.file)
