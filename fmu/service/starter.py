"""A commented case for a service's test case, with a proposed map of its points."""

import re
import textwrap
from collections.abc import Collection
from typing import Any

import numpy as np

from buildings.schema.boptest_table import BoptestTable
from buildings.schema.case import Case
from buildings.schema.commented_toml import commented_toml
from buildings.schema.fmu_table import UNKNOWN
from buildings.schema.loading import validated
from fmu.description import Description, describe_fmu
from fmu.mapping import words
from fmu.mapping.guess import Guess
from fmu.mapping.words import Clues
from fmu.resources.boptest import Resources
from fmu.service.client import RemoteTest
from fmu.service.stand_in import model_description, packed

PROBE_S = 6 * 3600
_BOUND = re.compile(r"LowerSetp\[(.+)\]")
_ELECTRIC = frozenset({"ele", "elec", "electric", "electrical", "electricity"})
#: The points of a zone on `cosim serve`, by the keys that they are mapped to.
_SERVED = {
    "temperature": "zone_temp_{}_y",
    "heat": "zone_heat_{}_y",
    "heating_setpoint": "heating_setpoint_{}_u",
    "cooling_setpoint": "cooling_setpoint_{}_u",
}


def propose(url: str, testcase: str) -> str:
    """Return the text of a case for `testcase` on the service at `url`."""
    given = {"url": url, "testcase": testcase}
    table = validated(BoptestTable, given, "init", "boptest.")
    with RemoteTest(table) as test:
        xml = model_description(test)
        mapped, remarks = proposed_map(test, xml)
    values = {
        "description": testcase,
        **{name: Case.model_fields[name].default for name in ("start", "days", "settling_days")},
        "step_minutes": 15,
        "horizon_hours": 24.0,
        "plant": {"steps_per_hour": 20},
        "boptest": given | {"url": table.url} | mapped,
    }
    remarks.insert(0, "The map under [boptest] is proposed from the points' names. Check it.")
    if f"'{UNKNOWN}'" in repr(mapped):
        remarks.append(f'TO DO: replace each "{UNKNOWN}" below. The service offers:')
        names = [
            name for name in describe_fmu(packed(xml, {}), url).variables if "_act" not in name
        ]
        remarks += textwrap.wrap(", ".join(names), 96)
    lines = ("".join(c if c.isprintable() else " " for c in remark) for remark in remarks)
    return "".join(f"# {line}\n" for line in lines) + "\n" + commented_toml(values)


def proposed_map(test: RemoteTest, xml: str) -> tuple[dict[str, Any], list[str]]:
    """Return keys for `[boptest]`, and sentences on what to check. `xml` describes the points."""
    description = describe_fmu(packed(xml, {}), test.label)
    zones = [found[1] for name in test.get("forecast_points") if (found := _BOUND.fullmatch(name))]
    if zones and all(_SERVED["temperature"].format(z) in description.variables for z in zones):
        mapped, remarks = _of_served_case(description, zones), []
        metered = ["grid_power_y", "gas_power_y"]
    else:
        guess = Guess(description, Resources(_meters(description), {}, {}, None))
        mapped = {k: v for k, v in guess.table.items() if v and k in BoptestTable.model_fields}
        remarks = list(
            dict.fromkeys(each.replace("fmu.", "boptest.") for each in guess.assumptions)
        )
        for zone in mapped["zones"]:
            zone["name"] = _zone_of(zone["temperature"], zones) or zone["name"]
        metered = [*mapped.get("electric_power", ()), *mapped.get("gas_power", ())]
    in_watts = {name for name, each in description.variables.items() if each.unit == "W"}
    if metered and in_watts.issuperset(metered) and (area_m2 := _area_m2(test, metered)):
        for zone in mapped["zones"]:
            zone["area_m2"] = round(area_m2 / len(mapped["zones"]), 2)
        remarks += [
            f"The API gives no floor area. {area_m2:g} m² is the mapped energy over its ener_tot.",
            "If the test case has another area, a power is missing below or counts twice.",
        ]
    else:
        remarks.append("The API gives no floor area. Set area_m2, for the KPIs by area.")
    return mapped, remarks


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


def _meters(description: Description) -> dict[str, list[str]]:
    """What kpis.json would list. BOPTEST names electric powers P, and flows of heat Q."""
    outputs = (v for v in description.variables.values() if v.causality == "output")
    powers = [Clues.of(each, None) for each in outputs if each.unit == "W"]
    fuels = [clue for clue in powers if clue.says(words.GAS)]
    electric = [
        clue
        for clue in powers
        if clue not in fuels
        and ("p" in clue.named or clue.says(_ELECTRIC))
        and not clue.says(words.NOT_HVAC)
    ]
    return {
        kpi: [clue.name for clue in words.summed(clues)]
        for kpi, clues in (("ElectricPower", electric), ("GasPower", fuels))
        if clues
    }


def _zone_of(temperature: str, zones: Collection[str]) -> str | None:
    """The forecast's name for the zone, by which its comfort bounds are found."""
    inside = [
        zone for zone in zones if len(zones) == 1 or zone.casefold() in temperature.casefold()
    ]
    return max(inside, key=len, default=None)


def _area_m2(test: RemoteTest, powers: list[str]) -> float | None:
    test.put("step", step=PROBE_S)
    test.put("initialize", start_time=0, warmup_period=0)
    test.send("POST", "advance", {})
    found = test.series("results", powers, start_time=0, final_time=PROBE_S)
    watts = sum(np.maximum(found[name], 0) for name in powers)
    used_kwh, by_area = np.trapezoid(watts, found["time"]) / 3.6e6, test.get("kpi").get("ener_tot")
    is_known = isinstance(by_area, float) and by_area > 0 and used_kwh > 0
    return float(f"{used_kwh / by_area:.3g}") if is_known else None
