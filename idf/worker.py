"""The child process that runs EnergyPlus and stops at each step to ask its parent.

It runs at every step and starts with every run, so it works on lists and does not import NumPy.
"""

import ctypes
import functools
import math
import os
import re
import sys
import traceback
from array import array
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from buildings.runtime.parent import Parent
from idf import protocol, rewinding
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
        self.readings = b""
        #: Each HVAC sub-step's hours and flows, and each zone step's meters, in the parent's step.
        self.sub_steps: list[tuple[float, list[float]]] = []
        self.joules: list[list[float]] = []
        self.unasked = -1  #: The released steps that are still to run, if the parent wants some.
        #: The engine's zone steps in one of the parent's, and how many of them are still to come.
        self.zone_steps, self.zone_steps_left = 1, 0
        self.written = [math.nan] * len(self.wiring.actuators)
        self.probed: list[float] = []
        # The C library is called directly: its Python wrappers cost five times as much.
        library, state = self.api.api, ctypes.c_void_p(self.state)
        self.variable = functools.partial(library.getVariableValue, state)
        self.meter = functools.partial(library.getMeterValue, state)
        self.actuate = functools.partial(library.setActuatorValue, state)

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
        self.ask((protocol.FINISHED, False, self.readings) if ran else (protocol.FAILED, ""))

    def ask(self, message: tuple[Any, ...]) -> Any:
        """Return the parent's answer to `message`, once it has done with marks and rewinding."""
        answer = self.parent.ask(message)
        while answer == protocol.MARK:
            rewinding.mark()
            answer = self.parent.ask((protocol.RESUMED, os.getpid()))
        if answer == protocol.REWIND:
            rewinding.rewind()
        return answer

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
        values = self.next_values(warmup)
        for handle, value, before in zip(self.actuators, values, self.written, strict=True):
            if not math.isnan(value):
                if value != before:
                    self.actuate(handle, value)
            elif not math.isnan(before):
                exchange.reset_actuator(state, handle)
        self.written, self.zone_steps_left = values, self.zone_steps
        self.sub_steps, self.joules, self.probed = [], [], []

    def next_values(self, warmup: bool) -> list[float]:
        """Return the actuators' values for the coming step, asking the parent where it must."""
        if self.unasked < 0 or not (warmup or self.unasked):
            answer = self.ask((protocol.AT_STEP, warmup, self.readings))
            if isinstance(answer, list):
                self.unasked = -1
                return answer
            self.unasked = answer[1]
        self.unasked -= not warmup
        return [math.nan] * len(self.actuators)

    def follow(self) -> None:
        """Let the parent set the followers whenever the HVAC's iteration changes a probe."""
        if self.stepping and (probed := list(map(self.variable, self.probes))) != self.probed:
            self.probed, values = probed, self.ask((protocol.IN_STEP, probed))
            for handle, value in zip(self.followers, values, strict=True):
                self.actuate(handle, value)

    def integrate(self) -> None:
        """Keep the flows of one HVAC sub-step."""
        if self.stepping:
            hours = self.exchange.system_time_step(self.state)
            self.sub_steps.append((hours, list(map(self.variable, self.flows))))

    def end(self) -> None:
        """Keep the meters of one zone step, and take the readings if it ends the parent's step."""
        if not (self.stepping and self.sub_steps):
            return
        self.joules.append(list(map(self.meter, self.meters)))
        self.zone_steps_left -= 1
        if self.zone_steps_left:
            return
        (hours, flows), *later = self.sub_steps
        for more_hours, more in later:
            hours += more_hours
            share = more_hours / hours
            flows = [mean + share * (new - mean) for mean, new in zip(flows, more, strict=True)]
        watts = [sum(joules) / 3600 / hours for joules in zip(*self.joules, strict=True)]
        states = list(map(self.variable, self.states))
        self.readings = array("d", states + self.internals + flows + watts).tobytes()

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
        optional, optional_flows = (
            [exchange.get_variable_handle(state, *name) for name in names]
            for names in (wiring.optional, wiring.optional_flows)
        )
        meters = [exchange.get_meter_handle(state, name) for name in wiring.meters]
        found = self.handles(
            "InternalVariable", exchange.get_internal_variable_handle, wiring.internals
        )
        self.internals = [exchange.get_internal_variable_value(state, handle) for handle in found]
        in_order = (self.states + optional, found, self.flows + optional_flows, meters)
        self.states, _, self.flows, self.meters = ([h for h in of if h >= 0] for of in in_order)
        self.parent.ask((protocol.WIRED, [handle >= 0 for of in in_order for handle in of]))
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
