"""Older files, and files that the engine accepts in spite of a flaw, from reading to results."""

import json

import pytest

import cosim
from buildings.errors import InputError
from idf.user.document import Document
from idf.user.reading import CONVERTED, MODEL, read_model, reading_notes
from idf.user.release import Release

#: The box as 9.0 has it: no spaces, and the words of that time.
AS_IN_9_0 = (
    ("25.2;", "9.0.1;"),
    ("UpperLeftCorner, Counterclockwise, World", "ULC, CCW, Absolute"),
    *(
        (f"{zone}, , {beyond}", f"{zone}, {beyond}")
        for zone in ("West", "East", "Store")
        for beyond in ("Outdoors", "Adiabatic")
    ),
    ("West, , Zone", "West, Zone"),
)
#: A program that reads the lamps' power under its name of that time, and changes nothing.
SENSOR = (
    "Timestep, 6;",
    """Timestep, 6; EnergyManagementSystem:Sensor, Lamps_w, East lamps, Lights Electric Power;
    EnergyManagementSystem:Program, Look, SET seen = Lamps_w;
    EnergyManagementSystem:ProgramCallingManager, Looking, BeginTimestepBeforePredictor, Look;""",
)


def read(path):
    return read_model(path, Release.find(None))


def bench(path):
    case = {
        "weather": "USA_IL_Chicago-OHare.Intl.AP.725300_TMY3.epw",
        "days": 1,
        "settling_days": 0,
        "plant": {"steps_per_hour": 6, "warmup_days": 1},
        "idf": {"file": str(path)},
    }
    return cosim.bench(case, ["thermostat"], out=path.with_suffix(""), workers=1)


def epjson(tmp_path, version, content, head=""):
    path = tmp_path / "model.epJSON"
    path.write_text(
        head + json.dumps({"Version": {"v": {"version_identifier": version}}} | content)
    )
    files = read(path)
    return Document.of_idf(files[MODEL].decode(), "model"), " ".join(reading_notes(files))


def test_a_file_of_9_0_reads_as_its_twin_of_today(box_file):
    twin = read(box_file())
    assert read(box_file(*AS_IN_9_0))[MODEL] == twin[MODEL]
    assert CONVERTED not in twin


def test_an_older_file_is_scored_and_left_alone_and_its_copy_is_kept(box_file, tmp_path):
    path = box_file(*AS_IN_9_0, SENSOR, name="old.idf")
    written = path.read_bytes()
    old = bench(path)
    assert path.read_bytes() == written
    assert old.table()["cost"].item() > 0
    (note,) = (note for note in old.summary["notes"] if "EnergyPlus 9.0" in note)
    assert "12 BuildingSurface:Detailed" in note and CONVERTED in note
    # The copy can take the original's place: its templates and the path of its schedule are kept.
    kept = (old.folder / CONVERTED).rename(tmp_path / CONVERTED)
    assert read(kept) == {name: raw for name, raw in read(path).items() if name in read(kept)}
    assert CONVERTED not in read(kept)


def test_inputs_from_an_absent_program_keep_their_initial_values(box_file, boundary_of):
    external = """ExternalInterface, PtolemyServer; ExternalInterface:Schedule, Linked, , 17.5;
        ExternalInterface:Actuator, Warm, Heating, Schedule:Compact, Schedule Value, 25;"""
    boundary = boundary_of(
        box_file(("Timestep, 6;", external), ("Steady, , 19", "Steady, Linked, "))
    )
    assert list(boundary.window(0, 1).lower_c[0]) == [16, 17.5]
    assert any("initial values ('Linked' at 17.5)" in note for note in boundary.notes)


def test_a_refusal_names_the_object_and_the_ways_out(box_file):
    fault = ("Timestep, 6;", "FaultModel:PressureSensorOffset:OutdoorAir, Stuck;")
    with pytest.raises(InputError, match=r"OutdoorAir 'Stuck'.*IDFVersionUpdater.*energyplus_dir"):
        read(box_file(*AS_IN_9_0, fault))


def test_an_older_epjson_is_read_by_the_keys_of_its_release(tmp_path):
    lights = {"zone_or_zonelist_name": "Z", "watts_per_zone_floor_area": 7}
    document, notes = epjson(tmp_path, "9.4", {"Lights": {"L": lights}})
    assert document.version == (25, 2)
    assert document.single("Lights").fields == ["L", "Z", "", "", "", "7"]
    assert "EnergyPlus 9.4" in notes


def test_a_stale_version_never_hides_a_key_that_the_engine_reads(tmp_path):
    lights = {"watts_per_floor_area": 7}
    document, notes = epjson(tmp_path, "23.1", {"Lights": {"L": lights}})
    assert document.single("Lights")["watts_per_floor_area"] == "7"
    assert "Version is 23.1" in notes
    with pytest.raises(InputError, match=r"no field 'watts_per_floor_area' in EnergyPlus 9\.4"):
        epjson(tmp_path, "9.4", {"Lights": {"L": lights | {"zone_or_zonelist_name": "Z"}}})


def test_keys_and_comments_that_the_engine_passes_over_are_passed_over_aloud(tmp_path):
    key = "ashrae_clear_sky_optical_depth_for_beam_irradiance_taub"
    days = {"SizingPeriod:DesignDay": {"Hot // dry": {"month": 7, key: 0.4, "remark": None}}}
    document, notes = epjson(tmp_path, "25.2", days, head='// A "title"\n/* and\nmore */')
    assert document.single("SizingPeriod:DesignDay").fields == ["Hot // dry", "7"]
    assert f"key '{key}', which EnergyPlus does not know" in notes
    assert f"Did you mean '{key}_'" in notes


@pytest.mark.parametrize("end", ["Zone, Loft  ! the end\n", "Output:SQLite, Simple,"])
def test_a_last_object_without_its_semicolon_is_read_with_a_note(box_file, end):
    path = box_file()
    path.write_text(path.read_text() + end)
    files = read(path)
    assert end.split()[1].encode() in files[MODEL]
    assert "does not end with a semicolon" in reading_notes(files)[0]
