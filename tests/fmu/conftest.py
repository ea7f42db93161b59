"""FMUs built from house.c, with the model descriptions and resources that go with it."""

import functools
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import pytest

from buildings.schema.loading import load_case
from cosim.starter import init

SOURCE = Path(__file__).with_name("house.c")


def port(name, reference, causality, unit=None, **more):
    return {"name": name, "reference": reference, "causality": causality, "unit": unit, **more}


def pair(pattern, reference, *details, **more):
    rooms = enumerate(("North", "South"))
    return [port(pattern.format(room), reference + i, *details, **more) for i, room in rooms]


def parameter(name, reference, start):
    return port(name, reference, "parameter", start=start, variability="fixed")


INNER = [
    *pair("der{}", 4, "local"),
    port("derEnergy", 6, "local"),
    port("margin", 28, "local"),
    port("meter.E", 3, "local", "J"),
    *(parameter("wall.G", 20, 100), parameter("TCut", 23, 1000), parameter("gainTime", 24, 1e12)),
    *(port("meter.last", 30, "local", "J"), parameter("TSetMax", 32, 1000)),
    *(parameter("fault", 25, 0), parameter("faultTime", 26, 0), parameter("fixedStep", 27, 0)),
]
SHOWN = [
    *pair("TRoom{}", 1, "output", "K"),
    *pair("QHeat{}", 17, "output", "W"),
    port("PEle", 19, "output", "W"),
    port("TOut", 15, "input", "K", start=273.15),
    port("HGloHor", 16, "input", "W/m2", start=0),
]
PORTS = {
    "output": [
        *SHOWN,
        *pair("uHeat{}", 7, "input", "1", start=0, min=0, max=1),
        port("QGainNorth", 29, "input", "W", start=0),
    ],
    "setpoint": [
        *SHOWN,
        *pair("TSetHea{}", 9, "input", "K", start=293.15, min=278.15, max=303.15),
        *pair("TSetCoo{}", 11, "input", "K", start=297.15),
    ],
    "heatpump": [
        port("reaTZon_y", 1, "output", "K"),
        port("reaPHea_y", 19, "output", "W"),
        port("reaQHea_y", 37, "output", "W"),
        port("oveTSet_u", 9, "input", "K", start=0, min=278.15, max=308.15),
        port("oveHeaPumY_u", 7, "input", "1", start=0, min=0, max=1),
        *(
            port(name, reference, "input", start="false", variability="discrete", flag=True)
            for name, reference in (("oveTSet_activate", 13), ("oveHeaPumY_activate", 14))
        ),
    ],
    "boptest": [
        *pair("reaT{}_y", 1, "output", "K"),
        port("reaPHea_y", 19, "output", "W"),
        *pair("oveTSet{}_u", 9, "input", "K", start=0, min=278.15, max=308.15),
        *pair("oveTSet{}_activate", 13, "input", start="false", variability="discrete", flag=True),
    ],
}


def attributes(**values):
    return " ".join(f"{k}={quoteattr(str(v))}" for k, v in values.items() if v is not None)


def model_description(version, flavour, ports, interfaces, fixed_step_s):
    lines = []
    for each in [*INNER, *ports]:
        head = attributes(
            valueReference=each["reference"],
            **{k: each.get(k) for k in ("name", "causality", "variability", "description")},
        )
        tail = attributes(**{k: each.get(k) for k in ("unit", "start", "min", "max")})
        kind = "Boolean" if each.get("flag") else "Real" if version == 2 else "Float64"
        size = f'<Dimension start="{each["size"]}"/>' if "size" in each else ""
        lines.append(
            f"<ScalarVariable {head}><{kind} {tail}/></ScalarVariable>"
            if version == 2
            else f"<{kind} {head} {tail}>{size}</{kind}>"
        )
    if version == 2:
        top = attributes(guid=flavour, numberOfEventIndicators=1)
        rates = "".join(f'<Unknown index="{index}"/>' for index in (1, 2, 3))
        structure = f"<Derivatives>{rates}</Derivatives>"
    else:
        top = attributes(instantiationToken=flavour)
        structure = "".join(f'<ContinuousStateDerivative valueReference="{r}"/>' for r in (4, 5, 6))
        structure += '<EventIndicator valueReference="28"/>'
    varies = f'canHandleVariableCommunicationStepSize="{str(not fixed_step_s).lower()}"'
    offers = {
        "me": '<ModelExchange modelIdentifier="house"/>',
        "cs": f'<CoSimulation modelIdentifier="house" {varies}/>',
    }
    return (
        f'<fmiModelDescription fmiVersion="{version}.0" modelName="House" {top}>'
        + "".join(offers[name] for name in interfaces)
        + f"<DefaultExperiment {attributes(stepSize=fixed_step_s)}/>"
        + f"<ModelVariables>{''.join(lines)}</ModelVariables>"
        + f"<ModelStructure>{structure}</ModelStructure></fmiModelDescription>"
    )


@pytest.fixture(scope="session")
def compile_c(tmp_path_factory):
    """Compiles a shared library, once for each set of arguments, and returns its path."""
    compiler = next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None)
    if compiler is None:
        if os.environ.get("CI") == "true":
            pytest.fail("CI needs a C compiler to build the test FMUs")
        pytest.skip("no C compiler (cc, gcc or clang) to build the test FMUs")

    @functools.cache
    def build(source, name, *flags):
        out = tmp_path_factory.mktemp("built") / name
        portable = [] if sys.platform == "win32" else ["-fPIC"]
        subprocess.run(
            [compiler, "-shared", *portable, source, "-o", out, *flags, "-lm"], check=True
        )
        return out

    return build


@pytest.fixture
def make_fmu(compile_c, tmp_path):
    return fmu_maker(compile_c, tmp_path)


@pytest.fixture
def case_of(tmp_path):
    return case_maker(tmp_path)


@pytest.fixture(scope="module")
def heat_pump_case(compile_c, tmp_path_factory):
    """Its FMU has one path for a whole module, whose tests therefore share its cached models."""
    folder = tmp_path_factory.mktemp("heat_pump")
    return functools.partial(case_maker(folder), fmu_maker(compile_c, folder)("heatpump"))


def fmu_maker(compile_c, folder):
    """Packs house.fmu. `members` adds files, or takes them out with None."""
    import fmpy

    def make(
        flavour="output",
        version=2,
        interfaces=("cs",),
        ports=None,
        members=None,
        fixed_step_s=None,
        flags=(),
    ):
        library = compile_c(
            SOURCE, f"house{fmpy.sharedLibraryExtension}", f"-DFMI={version}", *flags
        )
        system = fmpy.platform if version == 2 else fmpy.platform_tuple
        ports = PORTS[flavour] if ports is None else [port(*p[:4], **dict(*p[4:])) for p in ports]
        xml = model_description(version, flavour, ports, interfaces, fixed_step_s)
        files = {
            "modelDescription.xml": xml,
            f"binaries/{system}/{library.name}": library.read_bytes(),
        }
        files |= boptest_resources() if flavour == "boptest" else {}
        if flavour == "heatpump":
            kpis = {"AirZoneTemperature[nZ]": ["reaTZon_y"], "ElectricPower": ["reaPHea_y"]}
            files |= boptest_resources() | {"resources/kpis.json": json.dumps(kpis)}
        path = folder / "house.fmu"
        with zipfile.ZipFile(path, "w") as packed:
            for name, content in (files | (members or {})).items():
                if content is not None:
                    packed.writestr(name, content)
        return path

    return make


def case_maker(folder):
    """The case that `cosim init` proposes, for one day; `fmu__cop=1` sets `fmu.cop`."""

    def make(path, **changes):
        dotted = {name.replace("__", "."): value for name, value in changes.items()}
        file = init(path, folder / "case.toml", overwrite=True)
        return load_case(file, {"days": 1, "settling_days": 0} | dotted)

    return make


@pytest.fixture
def resources():
    """The files that the "boptest" flavour carries, by their names in the FMU."""
    return boptest_resources()


@pytest.fixture
def boptest_ports():
    """The variables of the "boptest" flavour, in the form that `make_fmu` takes."""
    fixed = ("name", "reference", "causality", "unit")
    return [
        (*map(each.get, fixed), {k: v for k, v in each.items() if k not in fixed})
        for each in PORTS["boptest"]
    ]


def outdoor_c(time_s):
    """As in house.c."""
    turn = 2 * np.pi * time_s / 86400
    return 2 - 4 * np.cos(turn) + 3 * np.sin(turn / 5)


def csv_text(**columns):
    rows = np.column_stack(np.broadcast_arrays(*columns.values()))
    body = "\n".join(",".join(f"{value:.10g}" for value in row) for row in rows.tolist())
    return f"# A title, as BOPTEST's files have,,\n{','.join(columns)}\n{body}\n"


@functools.cache
def boptest_resources():
    time_s = np.arange(0.0, 365 * 86400 + 1, 3600)
    hour = time_s / 3600 % 24
    by_day = (hour >= 7) & (hour < 22)
    kpis = {
        "AirZoneTemperature[nZ]": ["reaTNorth_y"],
        "OperativeZoneTemperature[sZ]": ["reaTSouth_y"],
        "ElectricPower": ["reaPHea_y"],
    }
    zones = {
        "LowerSetp[nZ]": np.where(by_day, 294.15, 289.15),
        "LowerSetp[sZ]": 293.15,
        "UpperSetp[nZ]": 298.15,
        "UpperSetp[sZ]": 299.15,
        **{f"InternalGains{part}[nZ]": 0.0 for part in ("Con", "Rad", "Lat")},
        **{f"InternalGains{part}[sZ]": 100.0 * by_day for part in ("Con", "Rad", "Lat")},
    }
    return {
        "resources/kpis.json": json.dumps(kpis),
        "resources/config.json": json.dumps({"name": "two rooms", "area": 90}),
        "resources/zones.csv": csv_text(time=time_s, **zones),
        "resources/prices.csv": csv_text(
            time=time_s,
            PriceElectricPowerConstant=0.25,
            PriceElectricPowerDynamic=np.where(by_day, 0.3, 0.1),
            PriceGasPower=0.07,
            EmissionsElectricPower=0.167,
        ),
        "resources/weather.csv": csv_text(
            time=time_s,
            TDryBul=outdoor_c(time_s) + 273.15,
            relHum=0.6,
            HDirNor=0.0,
            HDifHor=0.0,
            lat=np.radians(40.4),
            lon=np.radians(-3.7),
            solTim=time_s - 3600 * (1 + 3.7 / 15),  # Madrid, which keeps UTC+1
        ),
    }
