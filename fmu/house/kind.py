"""The house's FMU as a kind of plant. It is driven like any FMU that a user brings."""

import dataclasses
import functools
import io
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pythonfmu

from buildings.boundary.conditions import BoundaryConditions, Inputs
from buildings.boundary.schedules import Schedules
from buildings.contracts import Site
from buildings.plants.house_site import HOUSE_MODELLING, describe_house, start_temps_c
from buildings.plants.parts import (
    BoundaryBuilder,
    InputReader,
    PlantFactory,
    PlantKind,
)
from buildings.schema.case import Case
from buildings.schema.fmu_table import FmuTable, FmuWeather, FmuZone
from buildings.schema.unused_keys import UNUSED_BY_HOUSE
from buildings.timeline import Timeline
from fmu.description import describe_fmu
from fmu.house import slave
from fmu.plant import FmuPlant
from fmu.setup import FMU_FILE, YEAR_FILE

NAME, MODULE = "house.fmu", "cosim_house"
KWH_J = 3.6e6


@functools.cache
def build_fmu() -> bytes:
    """The same bytes every time. PythonFMU's own builder stamps the time and the machine in."""
    house = slave.House(instance_name="house")
    house.guid = "building-cosim-house"
    description = house.to_xml()
    del description.attrib["generationDateAndTime"]
    structure = description.find("ModelStructure")
    unknown = ElementTree.SubElement(structure, "InitialUnknowns")  # which PythonFMU leaves out
    unknown.extend(structure.findall("Outputs/Unknown"))
    members = {
        "modelDescription.xml": ElementTree.tostring(description, "utf-8", xml_declaration=True),
        "resources/slavemodule.txt": MODULE.encode(),
        f"resources/{MODULE}.py": Path(slave.__file__).read_bytes(),
    }
    for library in sorted(Path(pythonfmu.__file__).parent.glob("resources/binaries/*/*")):
        members[f"binaries/{library.parent.name}/House{library.suffix}"] = library.read_bytes()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return packed.getvalue()


def read_files(case: Case) -> dict[str, bytes]:
    describe_fmu(build_fmu(), NAME).library("co-simulation")  # refuses a platform that it lacks
    return {FMU_FILE: build_fmu(), YEAR_FILE: b"%d" % case.start.year}


def describe(case: Case, inputs: Inputs, timeline: Timeline) -> tuple[Site, Schedules]:
    return describe_house(case, timeline, "FMU House (FMI 2.0, co-simulation)")


def make_plant(boundary: BoundaryConditions) -> FmuPlant:
    zone = FmuZone(
        name="house",
        temperature="T_air",
        heating="u",
        heating_range=(0, 1),
        heat=("Phi_h",),
        gains_input="Phi_internal",
    )
    table = FmuTable(
        file=NAME,
        zones=(zone,),
        electric_power=("P_HP",),
        weather=FmuWeather(outdoor_temperature="T_amb", global_horizontal="Phi_global"),
        units={"T_air": "degC", "T_amb": "degC", "Phi_global": "W/m2"}
        | dict.fromkeys(("Phi_h", "P_HP", "Phi_internal"), "W"),
        values=dict(_parameters(boundary)),
        step_s=boundary.case.plant.step_s,
        starts_at_zero=True,
    )
    return FmuPlant(
        dataclasses.replace(boundary, case=boundary.case.model_copy(update={"fmu": table}))
    )


def _parameters(boundary: BoundaryConditions) -> dict[str, float]:
    house = boundary.case.house
    assert house
    terms, cop_range_c = house.cop_curve
    values = (
        house.air_kwh_k * KWH_J,
        house.wall_kwh_k * KWH_J,
        house.air_to_outdoor_k_kw / 1000,
        house.air_to_wall_k_kw / 1000,
        house.through_wall_k_kw / 1000,
        house.wall_to_outdoor_k_kw / 1000,
        house.solar_aperture_m2,
        house.convective_share,
        house.heat_pump_kw * 1000,
        *[*terms, 0, 0, 0][:4],
        *cop_range_c,
        *start_temps_c(boundary),
    )
    return dict(zip(slave.PARAMETERS, map(float, values), strict=True))


PLANT_KIND = PlantKind(
    inputs=InputReader(read_building=read_files, unused_keys=UNUSED_BY_HOUSE),
    boundary=BoundaryBuilder(describe=describe),
    plant=PlantFactory(make=make_plant),
    modelling=HOUSE_MODELLING,
)
