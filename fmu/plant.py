"""An FMU as a plant."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation, Plant
from buildings.errors import InputError, RunError
from buildings.plants.electrics import Electrics
from buildings.weather import plane_irradiance
from fmu.accounts import Accounts, FmuObservation
from fmu.description import Variable
from fmu.mapping.flows import Flows
from fmu.mapping.readback import require_used
from fmu.mapping.zone_heat import ZoneHeat
from fmu.points import FmuPoints
from fmu.process.engine import FmuEngine
from fmu.process.protocol import FmuJob, Readings
from fmu.resources.year import DAY_S, YEAR_S
from fmu.setup import Setup, year_of

PLAUSIBLE_C = (-60.0, 100.0)
_WEATHER_COLUMNS = {
    "outdoor_temperature": "outdoor_c",
    "dew_point": "dew_point_c",
    "global_horizontal": "ghi",
    "direct_normal": "dni",
    "diffuse_horizontal": "dhi",
}


class FmuPlant(Plant):
    """The FMU of `boundary.case`. Commands and weather are held over each of the plant's steps."""

    def __init__(self, boundary: BoundaryConditions) -> None:
        self._boundary, self._step_s = boundary, boundary.case.plant.step_s
        self._setup = Setup.of(boundary.case, boundary.inputs.building_files)
        self._wiring = wiring = self._setup.wiring
        self._heat = ZoneHeat(self._setup.table, wiring)
        self._edges = boundary.timeline.edges(step_s=self._step_s)
        self._weather = self._weather_inputs()
        self._commanded = list(dict.fromkeys(command.variable for command in wiring.commands))
        self._accounts = Accounts(boundary, self._setup)
        self._points = FmuPoints(self._setup)
        self.engine: FmuEngine | None = None

    def reset(self) -> Observation:
        """Start the FMU in a new process, and return its states at the start of the run."""
        self.close()
        setup, wiring = self._setup, self._wiring
        self._count, self._electrics = 0, Electrics(self._boundary)
        self._flows = Flows(self._accounts.flows + wiring.flows, self._step_s, setup.table.file)
        states = [signal.variable for signal in wiring.temperatures] + self._flows.states
        states += [command.readback for command in wiring.commands if command.readback]
        self._states = list(dict.fromkeys(states + self._accounts.states + self._points.states))
        self.engine = self._start(self._job())
        values = self._values(self.engine.readings)
        temp_c = self._temperatures(values)
        return FmuObservation(
            self._edges[0],
            temp_c,
            zone_heat_kw=np.zeros_like(temp_c),
            points=self._points.read(values, []),
            **self._electrics.states(),
        )

    def step(self, action: Action) -> Observation:
        """Hold `action` for one plant step. A command that the FMU overrides is a RunError."""
        assert self.engine, "reset() comes first"
        wiring, before = self._wiring, self._values(self.engine.readings)
        if self._count >= len(self._weather):
            raise RunError(f"{self._setup.table.file}: has reached the end of its run")
        shares, setpoints_c = self._shares(action), self._setpoints(action)
        room_c = float(self._temperatures(before).mean())
        inputs = self._inputs(action)
        readings = self.engine.step(inputs)
        self._count += 1
        after = self._values(readings)
        temp_c = self._temperatures(after)
        for command in wiring.commands if self._overrides(action) else ():
            written = inputs[self._commanded.index(command.variable)]
            require_used(self._setup.table, command, written, after, self._edges[self._count - 1])
        self._require_finite(self._flows.powers + self._points.flows, readings.flows)
        points = self._points.read(after, readings.flows)
        readings = readings._replace(flows=readings.flows[: len(self._flows.powers)])
        self._require_finite(self._flows.sums, readings.sums)
        self._flows.step(readings, before, after)
        total_kw = self._flows.total_kw
        electric_kw, gas_kw = total_kw(wiring.electric), total_kw(wiring.gas)
        measured_kw = np.array([total_kw(signals) for signals in wiring.heats], dtype=float)
        heat_kw = self._heat.kw(measured_kw, electric_kw + gas_kw, shares, temp_c, setpoints_c)
        if cop := self._setup.table.cop:
            electric_kw = float(abs(heat_kw).sum()) / cop
        return FmuObservation(
            self._edges[self._count],
            temp_c,
            zone_heat_kw=heat_kw,
            gas_kw=float(gas_kw),
            points=points,
            **self._electrics.step(action, float(electric_kw), room_c),
            **self._accounts.fields(self._count - 1, total_kw, before, after),
        )

    def labels(self) -> dict[str, Sequence[Any]]:
        return self._accounts.labels()

    def close(self) -> None:
        engine, self.engine = self.engine, None
        if engine:
            engine.close()

    def _start(self, job: FmuJob) -> FmuEngine:
        return FmuEngine(self._setup.description.archive, job, self._setup.table.time_limit_s)

    def _job(self) -> FmuJob:
        setup, wiring, edges = self._setup, self._wiring, self._edges
        start_s = float(year_of(self._boundary.inputs).seconds(edges[:1])[0])
        duration_s = (edges[-1] - edges[0]).total_seconds()
        inputs = [*self._commanded, *wiring.switches, *wiring.disturbances, *self._points.inputs]
        first_inputs, description = self._inputs(Action()), setup.description
        start_inputs = {
            variable.address: variable.start
            for variable in description.variables.values()
            if variable.causality == "input"
            and variable.is_number
            and variable.start is not None
            and variable.minimum <= variable.start <= variable.maximum
        }
        start_inputs |= {v.address: value for v, value in wiring.values if v.causality == "input"}
        start_inputs |= {v.address: value for v, value in zip(inputs, first_inputs, strict=True)}
        if description.is_from_energyplus:
            if start_s % DAY_S or start_s + duration_s >= YEAR_S:
                raise InputError(
                    f"{setup.table.file}: an FMU from EnergyPlus must start at midnight of standard"
                    f" time and end before New Year, but is to run from {edges[0]} to {edges[-1]}."
                    " Move --start, set settling_days to 1 or more, or remove `timezone`."
                )
            # Once each input has been set it takes no other until it has stepped, so setting these
            # here would lose the first commands.
            for variable in inputs:
                del start_inputs[variable.address]
        return FmuJob(
            model=setup.description.model,
            interface=setup.interface,
            library=setup.library,
            library_dir=setup.table.library_dir,
            start_s=0.0 if setup.table.starts_at_zero else start_s,
            duration_s=duration_s,
            step_s=self._step_s,
            parts=setup.parts,
            at_midpoints=setup.at_midpoints,
            tolerance=setup.table.tolerance,
            parameters=[(v.address, value) for v, value in wiring.values if v.causality != "input"],
            start_inputs=list(start_inputs.items()),
            inputs=[variable.address for variable in inputs],
            first_inputs=first_inputs,
            states=[variable.address for variable in self._states],
            flows=[variable.address for variable in self._flows.powers + self._points.flows],
            sums=[variable.address for variable in self._flows.sums],
        )

    def _inputs(self, action: Action) -> list[float]:
        """The values of the commanded inputs, the switches, the disturbances and the points."""
        wiring, shares, setpoints_c = self._wiring, self._shares(action), self._setpoints(action)
        values: dict[str, float] = {}
        for command in wiring.commands:
            place, name = (int(command.side < 0), command.zone), command.variable.name
            if command.span:
                off, full = command.span
                share = 0.0 if shares is None else shares[place]
                values[name] = values.get(name, off) + share * (full - off)
            else:
                assert command.unit
                values[name] = command.unit.to_theirs(setpoints_c[place])
        limited = [min(max(values[v.name], v.minimum), v.maximum) for v in self._commanded]
        switches = [self._overrides(action)] * len(wiring.switches)
        gains_kw = self._boundary.schedules.gains_kw[self._count // self._boundary.substeps]
        gains = [signal.unit.to_theirs(gains_kw[zone]) for zone, signal in wiring.gains.items()]
        points = self._points.inputs_for(action.points)
        return list(map(float, (*limited, *switches, *self._weather[self._count], *gains, *points)))

    def _overrides(self, action: Action) -> bool:
        """Whether the commands apply, and not the FMU's own controller."""
        setpoints = action.heating_setpoint_c, action.cooling_setpoint_c
        given = setpoints if self._wiring.by_setpoint else (action.zone_output,)
        if self._wiring.by_setpoint and self._boundary.case.comfort.flex_k:
            return True  # its own controller knows nothing of the wider band
        return not self._wiring.own_control or any(value is not None for value in given)

    def _shares(self, action: Action) -> Floats | None:
        """Of full heating and of full cooling, (2, zones); None unless outputs are commanded."""
        if self._wiring.by_setpoint or not self._overrides(action):
            return None
        output = np.zeros(len(self._wiring.temperatures))
        if action.zone_output is not None:
            output += (self._wiring.sign or 1) * action.zone_output
        shares = np.zeros((2, len(output)))
        for command in self._wiring.commands:
            share = min(max(command.side * output[command.zone], 0.0), 1.0)
            on_off = not command.variable.is_real and command.span in ((0, 1), (1, 0))
            shares[int(command.side < 0), command.zone] = share >= 0.5 if on_off else share
        return shares

    def _setpoints(self, action: Action) -> Floats:
        """For heating and for cooling, (2, zones). One that is not given is the comfort bound."""
        schedules, step = self._boundary.schedules, self._count // self._boundary.substeps
        setpoints_c = np.array([schedules.lower_c[step], schedules.upper_c[step]])
        for row, given in enumerate((action.heating_setpoint_c, action.cooling_setpoint_c)):
            if given is not None:
                setpoints_c[row] = given
        if not self._wiring.sign:  # crossed set-points would heat and cool at once
            setpoints_c[1] = setpoints_c.max(axis=0)
        return setpoints_c

    def _weather_inputs(self) -> Floats:
        """The very samples that the forecast averages, in the FMU's units."""
        table = np.zeros((len(self._edges) - 1, len(self._wiring.weather)))
        sample = self._boundary.inputs.weather.sample(self._edges) if table.size else pd.DataFrame()
        for index, (what, signal) in enumerate(self._wiring.weather.items()):
            column = _WEATHER_COLUMNS.get(what)
            values = sample[column] if column else plane_irradiance(sample, 90, 180)
            table[:, index] = signal.unit.to_theirs(values)
        return table

    def _values(self, readings: Readings) -> dict[Variable, float]:
        self._require_finite(self._states, readings.states)
        return dict(zip(self._states, readings.states, strict=True))

    def _temperatures(self, values: dict[Variable, float]) -> Floats:
        temps_c = []
        for signal in self._wiring.temperatures:
            value = values[signal.variable]
            temps_c.append(signal.unit.to_ours(value))
            if not PLAUSIBLE_C[0] <= temps_c[-1] <= PLAUSIBLE_C[1]:
                raise (RunError if self._count else InputError)(
                    f"{self._setup.table.file}: {signal} is {value:g} at"
                    f" {self._edges[self._count]}, which would be {temps_c[-1]:.0f} °C. Check that"
                    " it is a zone's temperature, its unit (fmu.units), and the commands' ranges."
                )
        return np.array(temps_c)

    def _require_finite(self, variables: list[Variable], values: list[float]) -> None:
        for variable, value in zip(variables, values, strict=True):
            if not math.isfinite(value):
                raise RunError(
                    f"{self._setup.table.file}: {variable.name} is {value} at"
                    f" {self._edges[self._count]}."
                )
