"""The case's electrical devices, for a plant whose engine has none."""

import dataclasses
from typing import Any

import numpy as np

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation
from buildings.devices.declaration import ROOM_C, RunSteps
from buildings.devices.inverter import dispatch, without_spill
from buildings.forecast import PLANES

_FIELDS = {field.name for field in dataclasses.fields(Observation)}


class Electrics:
    """The electrical side of one run. By default PV follows its nameplate."""

    def __init__(self, boundary: BoundaryConditions, pv_available_kw: Floats | None = None) -> None:
        case, self._boundary, self._count = boundary.case, boundary, 0
        if pv_available_kw is None:
            sun = boundary.sun_w_m2[:, PLANES.index("pv")] / 1000
            linear, square, warm = case.pv.terms_kw if case.pv else (0, 0, 0)
            pv_available_kw = np.maximum(
                sun * (linear + square * sun + warm * boundary.outdoor_c), 0
            )
        self._pv_available_kw, self._hours = pv_available_kw, case.plant.step_s / 3600
        self.soc = case.battery.initial_soc if case.battery else None
        steps = RunSteps(boundary.timeline, boundary.time, boundary.substeps)
        sides = (device.simulate(steps) for device in case.devices.values())
        self._loads = [side for side in sides if side]

    def states(self) -> dict[str, Any]:
        """Return the electrical state fields of an `Observation`."""
        if not self._loads:
            return {"battery_soc": self.soc}
        states = {name: value for load in self._loads for name, value in load.states().items()}
        return _as_fields(states, "device_states") | {"battery_soc": self.soc}

    def step(
        self,
        action: Action,
        hvac_kw: float,
        room_c: float = ROOM_C,
        base_kw: float | None = None,
        own_pv_kw: float = 0.0,
    ) -> dict[str, Any]:
        """Take one plant step under `action`, and return the electrical fields of its observation.

        `hvac_kw` is the HVAC's electricity in the step, and `room_c` the air around the devices.
        `base_kw` is the billed load of lights and appliances, where the engine meters that too, and
        `own_pv_kw` the output of any PV that it simulates.
        """
        boundary, case = self._boundary, self._boundary.case
        step, hours = self._count // boundary.substeps, self._hours
        if base_kw is None:
            base_kw = case.tariff.bill_base_load * boundary.schedules.base_load_kw.item(step)
        base_load_kw = boundary.meter_load_kw.item(self._count) + base_kw
        fields: dict[str, Any] = {
            "hvac_kw": hvac_kw,
            "own_devices_kw": action.own_devices_kw or 0.0,
        }
        load_kw = hvac_kw + fields["own_devices_kw"]
        if self._loads:
            for load in self._loads:
                fields |= load.step(action, self._count, room_c)
            load_kw = sum(kw.sum() if isinstance(kw, np.ndarray) else kw for kw in fields.values())
            fields = _as_fields(fields, "device_kw")
        pv_available_kw = self._pv_available_kw.item(step) + own_pv_kw
        battery_kw, pv_kw = dispatch(
            action,
            load_kw=load_kw + base_load_kw,
            pv_available_kw=pv_available_kw,
            battery=case.battery,
            soc=self.soc,
            tariff=case.tariff,
            hours=hours,
        )
        self._count += 1
        fields |= {
            "base_load_kw": without_spill(base_load_kw, load_kw + battery_kw - pv_kw, case.tariff),
            "pv_kw": pv_kw,
            "pv_available_kw": pv_available_kw,
            "battery_charge_kw": max(battery_kw, 0.0),
            "battery_discharge_kw": max(-battery_kw, 0.0),
        }
        if case.battery and self.soc is not None:
            self.soc = case.battery.soc_after(self.soc, battery_kw, hours)
        return fields | self.states()


def _as_fields(signals: dict[str, Any], others: str) -> dict[str, Any]:
    """Signals that have no field of their own in an `Observation` go into the field `others`."""
    fields = {name: value for name, value in signals.items() if name in _FIELDS}
    return fields | {others: {name: v for name, v in signals.items() if name not in _FIELDS}}
