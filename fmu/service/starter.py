"""A commented case for a service's test case, with a proposed map of its points."""

import datetime as dt
import re
import textwrap
from collections.abc import Collection
from typing import Any, NamedTuple

from buildings.schema.boptest_table import BoptestTable
from buildings.schema.case import Case
from buildings.schema.commented_toml import commented_toml
from buildings.schema.fmu_table import UNKNOWN
from buildings.schema.loading import validated
from fmu.description import Description, describe_fmu
from fmu.mapping.guess import Guess
from fmu.resources.boptest import Resources
from fmu.resources.year import DAY_S
from fmu.service.client import RemoteTest
from fmu.service.meters import Trial, billed_powers, kpi_of
from fmu.service.stand_in import model_description, packed

_BOUND = re.compile(r"LowerSetp\[(.+)\]")
#: The points of a zone on `cosim serve`, by the keys that they are mapped to.
_SERVED = {
    "temperature": "zone_temp_{}_y",
    "heat": "zone_heat_{}_y",
    "heating_setpoint": "heating_setpoint_{}_u",
    "cooling_setpoint": "cooling_setpoint_{}_u",
}


class Proposal(NamedTuple):
    """A map of a test case's points."""

    keys: dict[str, Any]  #: Those of `[boptest]`.
    remarks: list[str]  #: Sentences on what to check.
    start_s: float  #: When the service starts a test, in seconds since 1 January.


def propose(url: str, testcase: str) -> str:
    """Return the text of a case for `testcase` on the service at `url`."""
    given = {"url": url, "testcase": testcase}
    table = validated(BoptestTable, given, "init", "boptest.")
    with RemoteTest(table) as test:
        xml = model_description(test)
        mapped, remarks, start_s = proposal(test, xml)
        tariff = _tariff(test, mapped)
    values: dict[str, Any] = {
        "description": testcase,
        **{name: Case.model_fields[name].default for name in ("start", "days", "settling_days")},
        "step_minutes": 15,
        "horizon_hours": 24.0,
        "plant": {"steps_per_hour": 20},
        "boptest": given | {"url": table.url} | mapped,
        **({"tariff": tariff} if tariff else {}),
    }
    if day := round(start_s / DAY_S):  # a served case starts on its own dates
        values["start"] = dt.date(values["start"].year, 1, 1) + dt.timedelta(days=day)
    remarks.insert(0, "The map under [boptest] is proposed from the points' names. Check it.")
    if f"'{UNKNOWN}'" in repr(mapped):
        remarks.append(f'TO DO: replace each "{UNKNOWN}" below. The service offers:')
        names = [
            name for name in describe_fmu(packed(xml, {}), url).variables if "_act" not in name
        ]
        remarks += textwrap.wrap(", ".join(names), 96)
    lines = ("".join(c if c.isprintable() else " " for c in remark) for remark in remarks)
    return "".join(f"# {line}\n" for line in lines) + "\n" + commented_toml(values)


def proposal(test: RemoteTest, xml: str) -> Proposal:
    """Return a map for `test`, which has just been selected. `xml` describes its points."""
    trial = Trial.run(test)
    description = describe_fmu(packed(xml, {}), test.label)
    zones = [found[1] for name in test.get("forecast_points") if (found := _BOUND.fullmatch(name))]
    if zones and all(_SERVED["temperature"].format(z) in description.variables for z in zones):
        mapped, remarks = _of_served_case(description, zones), []
        metered = ["grid_power_y", "gas_power_y"]
    else:
        electric, fuels = billed_powers(description, trial.kpis)
        meters = {"ElectricPower": electric, "GasPower": list(fuels)}
        guess = Guess(description, Resources({k: v for k, v in meters.items() if v}, {}, {}, None))
        mapped = {k: v for k, v in guess.table.items() if v and k in BoptestTable.model_fields}
        if others := {name: fuel for name, fuel in fuels.items() if fuel != "gas"}:
            mapped["fuels"] = others
        remarks = list(
            dict.fromkeys(each.replace("fmu.", "boptest.") for each in guess.assumptions)
        )
        if fuels:
            remarks.append("The API does not say which power is a fuel. Check gas_power.")
        for zone in mapped["zones"]:
            zone["name"] = _zone_of(zone["temperature"], zones) or zone["name"]
        metered = [*mapped.get("electric_power", ()), *mapped.get("gas_power", ())]
    in_watts = {name for name, each in description.variables.items() if each.unit == "W"}
    if metered and in_watts.issuperset(metered) and (area_m2 := trial.area_m2(test, metered)):
        for zone in mapped["zones"]:
            zone["area_m2"] = round(area_m2 / len(mapped["zones"]), 2)
        remarks += [
            f"The API gives no floor area. {area_m2:g} m² is the mapped energy over its ener_tot.",
            "If the test case has another area, a power is missing below or counts twice.",
        ]
    else:
        remarks.append("The API gives no floor area. Set area_m2, for the KPIs by area.")
    return Proposal(mapped, remarks, trial.start_s)


def _of_served_case(description: Description, labels: list[str]) -> dict[str, Any]:
    zones = []
    for label in labels:
        named = {key: pattern.format(label) for key, pattern in _SERVED.items()}
        zone: dict[str, Any] = {k: n for k, n in named.items() if n in description.variables}
        if output := description.variables.get(f"zone_output_{label}_u"):
            does = output.description.partition(", in ")[0]
            if "heating" in does:
                zone |= {"heating": output.name, "heating_range": (0, 1)}
            if "cooling" in does:
                zone |= {"cooling": output.name, "cooling_range": (0, output.minimum or 1)}
        zones.append({"name": label} | zone)
    return {"electric_power": ["hvac_power_y"], "gas_power": ["gas_power_y"], "zones": zones}


def _zone_of(temperature: str, zones: Collection[str]) -> str | None:
    """The forecast's name for the zone, by which its comfort bounds are found."""
    inside = [
        zone for zone in zones if len(zones) == 1 or zone.casefold() in temperature.casefold()
    ]
    return max(inside, key=len, default=None)


def _tariff(test: RemoteTest, keys: dict[str, Any]) -> dict[str, float]:
    """What controllers plan with: the first fuel's price and emissions over the next day."""
    tariff = {}
    for point in keys.get("gas_power", [])[:1]:
        kpi, offered = kpi_of(keys.get("fuels", {}).get(point, "gas")), test.get("forecast_points")
        for key, name in (("gas_price", f"Price{kpi}"), ("gas_kg_per_kwh", f"Emissions{kpi}")):
            if name in offered:
                found = test.series("forecast", [name], horizon=DAY_S - 3600, interval=3600)
                tariff[key] = round(float(found[name].mean()), 6)
    return tariff
