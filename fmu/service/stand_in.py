"""A test case's points and forecasts, packed as an FMU that has no code.

The API hides an FMU. Describing it as one again lets the variable map, the weather, the prices and
the comfort bounds be read and checked by the code that does so for a file.
"""

import contextlib
import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any
from xml.sax.saxutils import quoteattr

import fmpy
import numpy as np

from buildings.arrays import Floats
from buildings.errors import RunError
from fmu.service.client import Refused, RemoteTest

WEATHER_INTERVAL_S = 1800
_WEATHER = ("TDryBul", "TDewPoi", "relHum", "HGloHor", "HDirNor", "HDifHor", "lat", "lon", "solTim")
_SCHEDULED = re.compile(
    r"(Price|Emissions)\w+|(LowerSetp|UpperSetp|InternalGains(Con|Rad)?)(\[[^,;\"\t\r\n]+\])?"
)
_POINTS_AT_ONCE = 24

Span = tuple[int, int]  #: A start and an end, in seconds since 1 January.


def model_description(test: RemoteTest) -> str:
    """Return the test's points as FMI's XML. The value in use of an input `X_u` is `X_y`."""
    inputs, outputs = test.get("inputs"), test.get("measurements")
    if not all(isinstance(each, dict) for each in (*inputs.values(), *outputs.values())):
        raise RunError(f"{test.label}: does not list its points as BOPTEST does.")
    in_use = {f"{name[:-2]}_y": about for name, about in inputs.items() if name.endswith("_u")}
    points = [("input", *each) for each in inputs.items()]
    points += [("output", *each) for each in (in_use | outputs).items()]
    lines = []
    for reference, (causality, name, about) in enumerate(points):
        head = _attributes(name=name, causality=causality, description=about.get("Description"))
        tail = _attributes(
            unit=about.get("Unit"), min=about.get("Minimum"), max=about.get("Maximum")
        )
        lines.append(
            f'<ScalarVariable valueReference="{reference}" {head}><Real {tail}/></ScalarVariable>'
        )
    return (
        '<fmiModelDescription fmiVersion="2.0" modelName="service" guid="service">'
        '<CoSimulation modelIdentifier="service" canHandleVariableCommunicationStepSize="true"/>'
        f"<ModelVariables>{''.join(lines)}</ModelVariables><ModelStructure/></fmiModelDescription>"
    )


def forecasts(test: RemoteTest, interval_s: int, spans_s: Sequence[Span]) -> dict[str, str]:
    """Return the weather, and the schedules every `interval_s`, as BOPTEST's CSV files.

    They cover the first of `spans_s` that the service has data for.
    """
    for span_s in spans_s[:-1]:
        with contextlib.suppress(Refused):
            return _forecasts(test, interval_s, *span_s)
    return _forecasts(test, interval_s, *spans_s[-1])


def _forecasts(test: RemoteTest, interval_s: int, start_s: int, end_s: int) -> dict[str, str]:
    offered, files = test.get("forecast_points"), {}
    test.put("initialize", start_time=start_s, warmup_period=0)

    def told(names: list[str], every_s: int) -> dict[str, Floats]:
        return test.series("forecast", names, horizon=end_s - start_s - every_s, interval=every_s)

    names = sorted(filter(_SCHEDULED.fullmatch, offered))
    for first in range(0, len(names), _POINTS_AT_ONCE):
        columns = told(names[first : first + _POINTS_AT_ONCE], interval_s)
        values = np.column_stack([each for name, each in columns.items() if name != "time"])
        kept = np.append(True, np.diff(values, axis=0).any(axis=1))
        kept[-2:] = True  # the last two rows tell where the table ends
        files[f"resources/schedules{first}.csv"] = _csv({n: v[kept] for n, v in columns.items()})
    if {"TDryBul", "lat", "lon"} <= offered.keys():
        names = [name for name in _WEATHER if name in offered]
        files["resources/weather.csv"] = _csv(told(names, WEATHER_INTERVAL_S))
    return files


def packed(description: str, resources: Mapping[str, str]) -> bytes:
    """Return the FMU with this model `description` and `resources`, the same for the same texts."""
    library = f"binaries/{fmpy.platform}/service{fmpy.sharedLibraryExtension}"
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in {"modelDescription.xml": description, library: "", **resources}.items():
            archive.writestr(zipfile.ZipInfo(name), text)
    return data.getvalue()


def _attributes(**values: Any) -> str:
    return " ".join(f"{k}={quoteattr(str(v))}" for k, v in values.items() if v is not None)


def _csv(columns: Mapping[str, Floats]) -> str:
    text = io.StringIO()
    table = np.column_stack(list(columns.values()))
    np.savetxt(text, table, "%.12g", ",", header=",".join(columns), comments="")
    return text.getvalue()
