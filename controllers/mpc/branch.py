"""The blocks of one scenario of a plan."""

from collections.abc import Callable
from typing import Any, TypeVar

import pandas as pd
import pyomo.environ as pyo

from buildings.boundary.placement import place_requests
from controllers.base import Briefing
from controllers.blocks.appliances import Appliances
from controllers.blocks.battery import BatteryBlock
from controllers.blocks.demand import DemandCharges
from controllers.blocks.device import Device, Horizon
from controllers.blocks.hvac.air_source import AirSourceHeatPump
from controllers.blocks.hvac.black_box import BlackBoxBlock
from controllers.blocks.hvac.grouping import Groups
from controllers.blocks.hvac.hydronic import WaterLoop
from controllers.blocks.hvac.part_load import PartLoadBlock
from controllers.blocks.hvac.setpoints import SetpointHvac
from controllers.blocks.hvac.zones import Zones
from controllers.blocks.lookup import block_of
from controllers.blocks.meter import Meter
from controllers.blocks.pv import PvBlock
from controllers.blocks.requests import Requests, max_in_view
from controllers.levers.block import LeverBlock
from models.equipment.air_source import AirSource
from models.equipment.hydronic import Hydronic
from models.equipment.pv import Pvusa

Made = TypeVar("Made", bound=Device)


class Branch:
    """The meter of one scenario and the devices behind it, as an MPC's `equip` receives them.

    `zones`, `hvac`, `battery`, `pv` and `appliances` hold those devices once they are added, and
    are None where the case has none. A device's Pyomo variables are on its `block`, as in
    `branch.battery.block.stored_kwh`.

    Args:
        parent: The scenario's Pyomo block, which gets a block for each device.
        briefing: What the controller was told before the run.
        horizon: The number of steps in a plan, and their length.
    """

    zones: Zones | None = None
    hvac: WaterLoop | AirSourceHeatPump | SetpointHvac | BlackBoxBlock | None = None
    battery: BatteryBlock | None = None
    pv: PvBlock | None = None
    appliances: Appliances | None = None
    requests: Requests | None = None
    meter: Meter

    def __init__(self, parent: pyo.Block, briefing: Briefing, horizon: Horizon) -> None:
        self._parent, self._briefing, self._horizon = parent, briefing, horizon
        self.devices: list[Device] = []
        self.meter = Meter(self._new_block(), horizon, briefing.case.tariff)

    def add(self, kind: Callable[..., Made], *arguments: Any) -> Made:
        """Make a device on a new block, put it behind the meter, and return it.

        Args:
            kind: A subclass of `Device`, which is called as `kind(block, horizon, *arguments)`.
            *arguments: Its further arguments.
        """
        device = kind(self._new_block(), self._horizon, *arguments)
        self.devices.append(device)
        return device

    def add_zones(self, groups: Groups) -> None:
        """Add the zones in these `groups`, and the HVAC block that suits the identified model."""
        case, site, model = self._briefing.case, self._briefing.site, self._briefing.model
        assert model
        self.zones = self.add(Zones, model.zones, groups, site.sign)
        if isinstance(model.hvac, Hydronic):
            self.hvac = self.add(WaterLoop, self.zones, model.hvac, case.heat_pump)
        elif isinstance(model.hvac, AirSource):
            self.hvac = self.add(AirSourceHeatPump, self.zones, model.hvac)
        elif thermostats := model.hvac.thermostats:
            error_k = model.validation.rmse_k[-1] * (not site.keeps_own_comfort)
            self.hvac = self.add(SetpointHvac, self.zones, thermostats, case.tariff, error_k)
            if model.loops and site.loops.levers:
                loops = model.loops
                self.hvac.heed_fans(loops.connections.serves @ loops.air.fan_kw_per_kw())
                self.add(LeverBlock, self.hvac, model, case.tariff)
        else:
            kind = BlackBoxBlock if model.hvac.is_proportional else PartLoadBlock
            self.hvac = self.add(kind, self.zones, model.hvac, site, case.tariff)

    def add_battery_and_pv(self, battery: Callable[..., BatteryBlock] = BatteryBlock) -> None:
        """Add any battery and PV array of the case. `battery` makes the battery's block."""
        case, model = self._briefing.case, self._briefing.model
        if case.battery:
            self.battery = self.add(battery, case.battery)
        if model and model.pv and (case.pv or self._briefing.site.has_own_pv):
            self.pv = self.add(PvBlock, model.pv)
        elif case.pv:
            self.pv = self.add(PvBlock, Pvusa.of(case.pv))

    def add_flexible_loads(self) -> None:
        """Add each further device of the case that has a block marked for it."""
        for spec in self._briefing.case.devices.values():
            if (block := block_of(spec)) and isinstance(made := self.add(block, spec), Appliances):
                self.appliances = made

    def close(self, request_margin: float) -> None:
        """Balance the meter once all devices are there, and add any demand-response requests.

        `request_margin` is the share of a request's cap that is kept for model error.
        """
        users = [d for d in self.devices if not type(d).__module__.startswith("controllers.")]
        if self.appliances and not any(device.may_supply() for device in users):
            self.appliances.tighten(self.meter, self.battery, self.pv)
        self.meter.connect(self.devices, self.pv)
        self.devices.append(self.meter)
        if self._briefing.case.tariff.charges.demand_charges:
            stores = [self.battery.spare_kwh] if self.battery else []
            if self._briefing.case.tank and isinstance(self.hvac, WaterLoop):
                stores.append(self.hvac.spare_kwh)
            held = self.hvac if isinstance(self.hvac, SetpointHvac) else None
            self.add(DemandCharges, self._briefing, self.meter, self.battery, stores, held)
        span = pd.Timedelta(hours=self._horizon.steps * self._horizon.step_h)
        requests = place_requests(self._briefing.case, self._briefing.timeline)
        if slots := max_in_view(requests, span):
            self.requests = self.add(Requests, self.meter, slots, request_margin)

    def _new_block(self) -> pyo.Block:
        block = pyo.Block()
        self._parent.add_component(f"device_{len(self._parent.component_map())}", block)
        return block
