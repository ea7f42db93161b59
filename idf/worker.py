"""The child process that runs EnergyPlus and stops at each step to ask its parent."""

import re
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from buildings.arrays import Floats
from buildings.runtime.child import Parent
from idf import protocol
from idf.protocol import Actuator, IdfJob, Variable

WEATHER_RUN = 3  # the engine's `kind_of_sim` for a run period, as against a design day
#: The engine finds this fatal error, a node without a set-point, only once all steps are done.
AFTER_LAST_STEP = b"checkSetpointNodesAtEnd"


class Stepper:
    """The callbacks of one run."""

    def __init__(self, parent: Parent, job: IdfJob) -> None:
        if job.installation:
            sys.path.insert(0, job.installation)
        from pyenergyplus.api import EnergyPlusAPI

        self.parent, self.job, self.wiring = parent, job, job.wiring
        self.api = EnergyPlusAPI()
        self.exchange = self.api.exchange
        self.state = self.api.state_manager.new_state()
        self.wired = self.stepping = False
        self.readings: tuple[Floats | None, Floats | None] = (None, None)
        self.energy = np.zeros(len(self.wiring.flows + self.wiring.optional_flows))
        self.joules = np.zeros(len(self.wiring.meters))
        self.hours = 0.0
        #: The engine's zone steps in one of the parent's, and how many of them are still to come.
        self.zone_steps, self.zone_steps_left = 1, 0
        self.written = np.full(len(self.wiring.actuators), np.nan)
        self.probed: list[float] = []

    def run(self) -> None:
        """Run the engine to its end, and tell the parent how it ended."""
        runtime, wiring = self.api.runtime, self.wiring
        optional = wiring.optional + wiring.optional_flows
        for name, key in wiring.states + wiring.flows + wiring.probes + optional:
            # The engine would take any other key for a regular expression.
            plain = re.fullmatch(r"[\w :-]*", key, re.ASCII)
            self.exchange.request_variable(self.state, name, key if plain else "*")
        runtime.set_console_output_status(self.state, False)
        # At any later calling point, a released schedule would keep its value for one more step.
        self.on(runtime.callback_begin_zone_timestep_before_set_current_weather, self.begin)
        self.on(runtime.callback_end_system_timestep_after_hvac_reporting, self.integrate)
        self.on(runtime.callback_end_zone_timestep_after_zone_reporting, self.end)
        if wiring.followers:
            self.on(runtime.callback_inside_system_iteration_loop, self.follow)
        status = runtime.run_energyplus(self.state, list(self.job.arguments))
        log = Path("eplusout.err")
        ran = not status or (log.exists() and AFTER_LAST_STEP in log.read_bytes())
        self.parent.ask(
            (protocol.FINISHED, False, *self.readings) if ran else (protocol.FAILED, "")
        )

    def on(self, register: Callable[..., None], callback: Callable[[], None]) -> None:
        """Register `callback` so that an exception in it reaches the parent."""

        def guarded(_: Any) -> None:
            try:
                callback()
            except Exception:  # the engine would print it and carry on
                self.parent.ask((protocol.FAILED, traceback.format_exc()))

        register(self.state, guarded)

    def begin(self) -> None:
        """Hand the last step's readings to the parent, and write the values that it answers."""
        exchange, state = self.exchange, self.state
        self.stepping = (
            exchange.api_data_fully_ready(state) and exchange.kind_of_sim(state) == WEATHER_RUN
        )
        if not self.stepping or self.zone_steps_left:
            return
        if not self.wired:
            self.wire()
        warmup = bool(exchange.warmup_flag(state))
        values = self.parent.ask((protocol.AT_STEP, warmup, *self.readings))
        released = np.isnan(values)
        for index in np.flatnonzero(released & ~np.isnan(self.written)):
            exchange.reset_actuator(state, self.actuators[index])
        changed = np.flatnonzero(~released & (values != self.written))
        self.write([self.actuators[index] for index in changed], values[changed].tolist())
        self.written = values
        self.energy, self.hours, self.probed = np.zeros_like(self.energy), 0.0, []
        self.joules, self.zone_steps_left = np.zeros_like(self.joules), self.zone_steps

    def follow(self) -> None:
        """Let the parent set the followers whenever the HVAC's iteration changes a probe."""
        if self.stepping and (probed := self.read(self.probes)) != self.probed:
            self.probed = probed
            self.write(self.followers, self.parent.ask((protocol.IN_STEP, probed)))

    def integrate(self) -> None:
        """Add one HVAC sub-step to the flows."""
        if self.stepping:
            hours = self.exchange.system_time_step(self.state)
            self.energy[self.summed] += hours * np.array(self.read(self.flows))
            self.hours += hours

    def end(self) -> None:
        """Add one zone step to the meters, and take the readings if it ends the parent's step."""
        if not (self.stepping and self.hours):
            return
        get, state = self.exchange.get_meter_value, self.state
        self.joules += [np.nan if handle < 0 else get(state, handle) for handle in self.meters]
        self.zone_steps_left -= 1
        if not self.zone_steps_left:
            required, further = np.split(
                np.where(self.summed, self.energy, np.nan), [len(self.wiring.flows)]
            )
            flows = np.concatenate([required, self.joules / 3600, further]) / self.hours
            optional = [np.nan if each < 0 else self.read([each])[0] for each in self.optional]
            self.readings = np.array(self.read(self.states) + optional + self.internals), flows

    # These two call the C library directly: the Python wrappers cost five times as much.
    def read(self, handles: Sequence[int]) -> list[float]:
        get, state = self.api.api.getVariableValue, self.state
        return [get(state, handle) for handle in handles]

    def write(self, handles: Sequence[int], values: Sequence[float]) -> None:
        put, state = self.api.api.setActuatorValue, self.state
        for handle, value in zip(handles, values, strict=True):
            put(state, handle, value)

    def wire(self) -> None:
        """Look up the handles of the wiring, and check the engine's step against the job's."""
        if wanted := self.job.steps_per_hour:
            taken = self.exchange.num_time_steps_in_hour(self.state)
            if taken % wanted:
                self.parent.ask((protocol.OTHER_STEP, taken))
            self.zone_steps = taken // wanted
        self.states, self.flows, self.probes = (
            self.handles("OutputVariable", self.exchange.get_variable_handle, names)
            for names in (self.wiring.states, self.wiring.flows, self.wiring.probes)
        )
        self.actuators, self.followers = (
            self.handles("Actuator", self.exchange.get_actuator_handle, names)
            for names in (self.wiring.actuators, self.wiring.followers)
        )
        exchange, state, wiring = self.exchange, self.state, self.wiring
        self.meters = [exchange.get_meter_handle(state, name) for name in wiring.meters]
        self.optional = [exchange.get_variable_handle(state, *name) for name in wiring.optional]
        self.flows += [exchange.get_variable_handle(state, *name) for name in wiring.optional_flows]
        self.summed = np.array(self.flows) >= 0
        self.flows = [handle for handle in self.flows if handle >= 0]
        found = self.handles(
            "InternalVariable", exchange.get_internal_variable_handle, wiring.internals
        )
        self.internals = [exchange.get_internal_variable_value(state, handle) for handle in found]
        self.wired = True

    def handles(
        self, kind: str, look_up: Callable[..., int], names: Sequence[Variable | Actuator]
    ) -> list[int]:
        handles = [look_up(self.state, *name) for name in names]
        if -1 in handles:  # it would read 0.0, and the run would succeed
            points = [p for p in self.exchange.get_api_data(self.state) if p.what == kind]
            known = [
                (p.name, p.type, p.key) if kind == "Actuator" else (p.name, p.key) for p in points
            ]
            self.parent.ask((protocol.UNKNOWN, kind, names[handles.index(-1)], known))
        return handles


if __name__ == "__main__":
    parent = Parent()
    Stepper(parent, parent.receive()).run()
