"""Which of a service's powers it bills, as what, and over which floor area. The API lists none."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmu.description import Description
from fmu.mapping import words
from fmu.mapping.words import Clues
from fmu.service.client import RemoteTest

TRIAL_S = 6 * 3600
_ELECTRIC = frozenset({"ele", "elec", "electric", "electrical", "electricity"})
_MOVERS = frozenset({"fan", "pum", "pump", "compressor"})
#: The KPI that a service gives only if it bills the fuel.
_PEAKS = {"gas": "pgas_tot", "district_heating": "pdih_tot"}
_FUEL_WORDS = {"district": "district_heating"} | dict.fromkeys(
    ("biomass", "pellet", "pellets"), "biomass"
)


@dataclass(frozen=True)
class Trial:
    """The first TRIAL_S seconds of a test that has just been selected, under built-in control."""

    start_s: float
    kpis: Mapping[str, Any]

    @classmethod
    def run(cls, test: RemoteTest) -> "Trial":
        """Advance `test`, and return what the service then reports."""
        test.put("step", step=TRIAL_S)
        end_s = test.send("POST", "advance", {}).get("time")
        return cls(end_s - TRIAL_S if isinstance(end_s, int | float) else 0, test.get("kpi"))

    def area_m2(self, test: RemoteTest, powers: list[str]) -> float | None:
        """Return the energy of `powers`, which are in W, over `ener_tot`, if there is any."""
        span = {"start_time": self.start_s, "final_time": self.start_s + TRIAL_S}
        found, by_area = test.series("results", powers, **span), self.kpis.get("ener_tot")
        watts = sum(np.maximum(found[name], 0) for name in powers)
        used_kwh = np.trapezoid(watts, found["time"]) / 3.6e6
        is_known = isinstance(by_area, float) and by_area > 0 and used_kwh > 0
        return float(f"{used_kwh / by_area:.3g}") if is_known else None


def kpi_of(fuel: str) -> str:
    """Return BOPTEST's name for a value of `boptest.fuels`, such as "DistrictHeatingPower"."""
    return fuel.title().replace("_", "") + "Power"


def billed_powers(
    description: Description, kpis: Mapping[str, Any]
) -> tuple[list[str], dict[str, str]]:
    """Return the electric powers, and the fuel of each other power that seems to be billed.

    BOPTEST names what is bought P, and flows of heat Q. If the service's `kpis` show a fuel that
    no point is named after, it is taken to be the heating's.
    """
    outputs = (v for v in description.variables.values() if v.causality == "output")
    powers = [Clues.of(each, None) for each in outputs if each.unit == "W"]
    powers = [clue for clue in powers if clue.says(words.GAS) or not clue.says(words.NOT_HVAC)]
    shown = [fuel for fuel, peak in _PEAKS.items() if kpis.get(peak) is not None]
    bought = [clue for clue in powers if "p" in clue.named or clue.says(_ELECTRIC)]
    burnt = [clue for clue in powers if clue.says(words.GAS)]
    if shown and not burnt:
        heats = [c for c in powers if c.says(words.HEATING) and not c.says(_MOVERS | _ELECTRIC)]
        burnt = [clue for clue in heats if clue in bought]
        if not burnt or (kpis.get("pele_tot") and len(burnt) == len(bought)):
            burnt = [clue for clue in heats if clue not in bought]
    electric = [clue for clue in bought if clue not in burnt]
    by_fuel: dict[str, list[Clues]] = {}
    for clue in burnt:
        named = (fuel for word, fuel in _FUEL_WORDS.items() if clue.says(frozenset({word})))
        by_fuel.setdefault(next(named, (*shown, "gas")[0]), []).append(clue)
    fuels = {clue.name: fuel for fuel, clues in by_fuel.items() for clue in words.summed(clues)}
    return [clue.name for clue in words.summed(electric)], fuels
