"""The engine's meters: which are billed as what, and the totals that the bill must come to."""

import re
from dataclasses import dataclass

import numpy as np

from buildings.arrays import Floats
from idf.engine import IdfEngine
from idf.protocol import IdfWiring
from idf.user.document import Document, Row

_BURNT = "NaturalGas Propane FuelOilNo1 FuelOilNo2 Diesel Gasoline Coal OtherFuel1 OtherFuel2"
# The last two are the names before EnergyPlus 23.2.
DISTRICT = (
    *("DistrictCooling", "DistrictHeatingWater", "DistrictHeatingSteam"),
    *("DistrictHeating", "Steam"),
)
FUELS = ("Electricity", *_BURNT.split(), *DISTRICT)

#: The end uses that make up the base load.
BASE_USES = ("InteriorLights", "ExteriorLights", "InteriorEquipment", "ExteriorEquipment")
#: All others. A set-point can move any of them, so they are always billed.
SYSTEM_USES = (
    *("Heating", "Cooling", "Fans", "Pumps", "HeatRejection", "Humidifier", "HeatRecovery"),
    *("WaterSystems", "Refrigeration", "Cogeneration"),
    # An EMS program can put a fuel on these too.
    *("HeatingCoils", "CoolingCoils", "Chillers", "Boilers", "Baseboard"),
    *("HeatRecoveryForCooling", "HeatRecoveryForHeating"),
)


@dataclass(frozen=True)
class FuelPower:
    """The mean power over a step in kW, for each of FUELS."""

    systems_kw: Floats
    base_kw: Floats
    by_use_kw: Floats  #: `systems_kw` for each of SYSTEM_USES, as (uses, fuels).


class EndUseMeters:
    """Reads the meter of every end use and fuel."""

    def __init__(self) -> None:
        uses = SYSTEM_USES + BASE_USES
        self.wiring = IdfWiring(meters=tuple(f"{use}:{fuel}" for use in uses for fuel in FUELS))
        self._sums = np.array([np.isin(uses, some) for some in (SYSTEM_USES, BASE_USES)], float)

    def read(self, engine: IdfEngine) -> FuelPower:
        """Return the power in the last step of `engine`."""
        by_use_kw = engine.read(self.wiring.meters, zeros=True).reshape(-1, len(FUELS)) / 1000
        systems_kw, base_kw = self._sums.dot(by_use_kw)
        return FuelPower(systems_kw, base_kw, by_use_kw[: len(SYSTEM_USES)])

    def system_fuels(self, engine: IdfEngine) -> list[str]:
        """Return the fuels that the systems of the model in `engine` can use."""
        by_use_w = engine.read(self.wiring.meters).reshape(-1, len(FUELS))
        absent = np.isnan(by_use_w[: len(SYSTEM_USES)]).all(axis=0)
        return [FUELS[at] for at in np.flatnonzero(~absent)]


def tariff_shares(district_cop: float | None) -> Floats:
    """Return the kW billed as electricity and as gas for a kW of each fuel, as (2, FUELS)."""
    electric = np.array([float(fuel == "Electricity") for fuel in FUELS])
    if district_cop:
        electric[np.isin(FUELS, DISTRICT)] = 1 / district_cop
    return np.array([electric, electric == 0])


def request_facility_meters(document: Document) -> None:
    """Have the engine write each fuel's facility meter to its meter file, at every step."""
    document.rows += [
        Row("Output:Meter:MeterFileOnly", [f"{fuel}:Facility", "Timestep"], document.version)
        for fuel in FUELS
    ]


def facility_kwh(meter_file: str, steps: slice) -> Floats:
    """Return the energy of each of FUELS over the engine's `steps`, from its meter file's text.

    This shares nothing with `EndUseMeters`: the engine adds up these meters and writes them itself.
    """
    header, _, rows = meter_file.partition("End of Data Dictionary")
    kwh = np.zeros(len(FUELS))
    for number, fuel in re.findall(r"^(\d+),\d+,(\w+):Facility \[J\]", header, re.MULTILINE):
        joules = re.findall(rf"^{number},([^,\s]+)", rows, re.MULTILINE)
        kwh[FUELS.index(fuel)] = sum(map(float, joules[steps])) / 3.6e6
    return kwh
