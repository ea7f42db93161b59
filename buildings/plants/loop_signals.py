"""The signals of a building's air and water loops."""

from dataclasses import dataclass

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Observation, flow

AIR_KJ_KG_K = 1.02  #: The heat capacity of moist indoor air.
HUMID_PERCENT = 65.0  #: ASHRAE 62.1's limit on relative humidity in occupied zones.


@dataclass(frozen=True)
class LoopObservation(Observation):
    """An observation with what a building automation system logs of its loops.

    Air handlers and water loops are those of `Site.loops`, in that order.
    """

    zone_rh_percent: Floats | None = flow("zone", unit="%")  #: The relative humidity.
    zone_occupied: Floats | None = flow("zone", unit="1")  #: The share of the time with people.
    #: The outdoor air that each air loop takes in while anyone is in its zones.
    outdoor_air_kg_s: Floats | None = flow("air_loop", unit="kg/s")
    #: The part of that which is ventilation, without what an economiser adds for cooling.
    ventilation_kg_s: Floats | None = flow("air_loop", unit="kg/s")

    #: The model's electricity by end use, and its other fuels.
    end_use_electric_kw: Floats | None = flow("end_use")
    end_use_gas_kw: Floats | None = flow("end_use")

    #: The air through each zone's terminal. It is 0 in zones that no air handler serves.
    zone_flow_kg_s: Floats | None = flow("zone", unit="kg/s")
    zone_damper: Floats | None = flow("zone", unit="1")  #: That flow as a share of its maximum.
    zone_reheat_kw: Floats | None = flow("zone")  #: The heat that the terminal's coil adds.
    #: The share of the time in which each air handler's fan runs. Its temperatures mean little
    #: while it rests.
    running: Floats | None = flow("air_handler", unit="1")
    supply_air_c: Floats | None = flow("air_handler", unit="°C")
    mixed_air_c: Floats | None = flow("air_handler", unit="°C")
    return_air_c: Floats | None = flow("air_handler", unit="°C")
    intake_kg_s: Floats | None = flow("air_handler", unit="kg/s")  #: Its outdoor air.
    min_intake_kg_s: Floats | None = flow("air_handler", unit="kg/s")  #: The minimum of that.
    fan_kw: Floats | None = flow("air_handler")
    cooling_coil_kw: Floats | None = flow("air_handler")  #: Sensible and latent heat removed.
    heating_coil_kw: Floats | None = flow("air_handler")
    heating_input_kw: Floats | None = flow("air_handler")  #: The fuel or electricity for that.
    compressor_kw: Floats | None = flow("air_handler")  #: The electricity of its DX coils.

    supply_water_c: Floats | None = flow("water_loop", unit="°C")
    water_load_kw: Floats | None = flow("water_loop")  #: The load of the coils on it.
    #: The electricity of its chillers or boilers, with pumps and cooling towers.
    plant_electric_kw: Floats | None = flow("water_loop")
    plant_gas_kw: Floats | None = flow("water_loop")
    #: What the built-in control would set each lever to, whether or not it is overridden.
    built_in_lever_c: Floats | None = flow("lever", unit="°C")


def reading(now: Observation, name: str) -> Floats:
    """Return the signal `name` of a `LoopObservation` that is known to have it."""
    return np.asarray(getattr(now, name), dtype=float)
