"""What is read of a user's file, and what is refused, before any run."""

import json
import re

import pytest

from buildings.errors import InputError
from idf.user import reading
from idf.user.document import Document
from idf.user.reading import MODEL, read_model
from idf.user.release import Release
from idf.user.thermostats.layout import MAX_USES, controlled_zones


def read(path):
    return read_model(path, Release.find(None))


def zones_of(path):
    return controlled_zones(Document.of_idf(read(path)[MODEL].decode(), path.name), path.name)


def test_zones_with_a_thermostat_are_found_with_their_neighbours(box_file):
    found = [(z.key, z.multiplier, z.neighbours) for z in zones_of(box_file())]
    assert found == [("West", 3, (1,)), ("East", 3, (0,))]


def test_lists_and_groups_of_zones_are_resolved_and_rare_uses_are_merged():
    text = "Version, 25.2; ZoneList, Pair, z0, Z1; ZoneGroup, Floors, PAIR, 4;"
    for n in range(9):
        text += f"Zone, Z{n}, , , , , , 2; ThermostatSetpoint:SingleHeating, S{n}, Warm {n};"
        if n:
            text += f"ZoneControl:Thermostat, T{n}, {'pair' if n == 1 else f'Z{n}'}, Type,"
            text += f"ThermostatSetpoint:SingleHeating, S{n};"
    zones = controlled_zones(Document.of_idf(text, "x"), "x")
    assert [zone.multiplier for zone in zones] == [8, 8] + [2] * 7
    assert zones[0].use == zones[1].use == "WARM 1"
    assert len({zone.use for zone in zones}) == MAX_USES


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_give_the_same_model(box_file, encoding):
    renamed = ("West", "Büro")
    assert read(box_file(renamed, encoding=encoding)) == read(box_file(renamed))


def test_a_stray_byte_in_a_comment_spoils_no_name(box_file):
    path = box_file(("West", "Büro"))
    clean = read(path)
    path.write_bytes(b"! 20 \xb0C\n" + path.read_bytes())
    assert read(path) == clean


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("25.2;", "8.9;"), r"EnergyPlus 8\.9.*25\.2.*IDFVersionUpdater.*energyplus_dir"),
        (("25.2;", "31.1;"), r"EnergyPlus 31\.1.*25\.2.*energyplus_dir"),
        (("Version, 25.2;", ""), "no Version object"),
        (("lamps.csv", "lambs.csv"), "Schedule:File 'Lamps'.*lambs.csv: no such file"),
        (("Timestep, 6;", "##include more.idf"), "##include.*EPMacro"),
        (("Timestep, 6;", "ExternalInterface:FunctionalMockupUnitImport, a.fmu;"), "is not supp"),
        (("Timestep, 6;", "ExternalInterface:Schedule, Valve;"), "'Valve' has no initial value"),
        (("West, Timed", "West, Timed, , , , , , Limitless"), "correct its templates.*Limitless"),
        (("West, Timed", "Wezt, Timed"), "'Wezt'.*Did you mean 'West'"),
        (("HVACTemplate:Zone:", "! "), "no zone has a ZoneControl:Thermostat"),
        (("Timestep, 6;", "Zone, Z;" * 5000), "5003 zones, and the limit is 5000"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_bad_model_is_refused_with_its_cause(box_file, change, message):
    with pytest.raises(InputError, match=f"box.idf.*{message}"):
        zones_of(box_file(change))


def test_a_file_that_is_cut_short_or_too_large_is_refused(box_file, monkeypatch):
    path = box_file()
    path.write_text(path.read_text()[:-30])
    with pytest.raises(InputError, match="cut short"):
        read(path)
    monkeypatch.setattr(reading, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        read(path)


def test_a_later_file_whose_fields_have_not_moved_runs_unconverted(box_file):
    assert b"26.1;" in read(box_file(("25.2;", "26.1;")))[MODEL]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "not valid JSON"),
        ("[1]", "not epJSON"),
        ({"Zoen": {}}, "'Zoen' is not a type"),
        ({"Zone": {"A": {"multiplier": None}}}, "Zone 'A' holds null"),
        ({"Zone": {"A": {"x_origin": float("nan")}}}, "Zone 'A' holds NaN"),
    ],
)
def test_a_bad_epjson_is_refused_with_its_cause(tmp_path, content, message):
    version = {"Version": {"v": {"version_identifier": "25.2"}}}
    path = tmp_path / "model.epJSON"
    path.write_text(content if isinstance(content, str) else json.dumps(version | content))
    with pytest.raises(InputError, match=message):
        read(path)


def test_templates_take_the_defaults_of_their_documentation(box_file):
    unit = (
        "IdealLoadsAirSystem, West, Timed, , , , , , , , , , , , , , None, , , None",
        "PTAC, West, Timed",
    )
    document = Document.of_idf(read(box_file(unit))[MODEL].decode(), "box")
    (coil,), (sizing,) = document.all("Coil:Cooling:DX:SingleSpeed"), document.all("Sizing:Zone")
    assert coil.number("gross_rated_cooling_cop", 0) == 3
    assert sizing.number("zone_cooling_design_supply_air_temperature", 0) == 14


def test_a_folder_that_is_no_installation_is_refused(tmp_path):
    with pytest.raises(InputError, match=re.escape("holds no Energy+.idd")):
        Release.find(str(tmp_path))
