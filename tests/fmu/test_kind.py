"""What an FMU carries, and what is refused before any of its code runs."""

import io
import zipfile

import numpy as np
import pytest

from buildings.boundary.conditions import weather_path
from buildings.contracts import Action
from buildings.errors import InputError
from buildings.schema.loading import case_toml, load_case
from cosim.identification.experiment import experiment_boundary
from fmu import archive
from models.plants.factory import make_boundary, make_plant

CHICAGO = "USA_IL_Chicago-OHare.Intl.AP.725300_TMY3.epw"


def mos_of(epw_text):
    """As the Modelica libraries' converter writes it: the first hour also stands at time 0."""
    lines = epw_text.splitlines()
    records = [line.split(",")[6:] for line in lines[8:]]
    rows = ["\t".join([f"{3600.0 * h}", *r]) for h, r in enumerate([records[0], *records[:-1]])]
    return "\n".join(["#1", "double tab1(8760,30)", *(f"#{line}" for line in lines[:8]), *rows])


def test_a_boptest_fmu_brings_its_bounds_gains_prices_and_site(make_fmu, case_of):
    boundary = make_boundary(case_of(make_fmu("boptest")))
    assert [(zone.name, zone.area_m2) for zone in boundary.site.zones] == [("nZ", 45), ("sZ", 45)]
    assert boundary.site.has_own_control
    assert boundary.inputs.weather.utc_offset_h == 1
    forecast = boundary.window(27, 2)
    assert list(forecast.time.strftime("%H:%M")) == ["06:45", "07:00"]
    assert forecast.lower_c.tolist() == [[16, 20], [21, 20]]
    assert forecast.upper_c.tolist() == [[25, 26]] * 2
    assert forecast.gains_kw.tolist() == [[0, 0], [0, 0.2]]  # without the latent part
    assert forecast.price == pytest.approx([0.1, 0.3])
    assert boundary.meter_carbon_kg_kwh == pytest.approx(0.167)


def test_the_case_can_overrule_the_fmus_prices_and_bounds(make_fmu, case_of):
    path = make_fmu("boptest")
    assert make_boundary(case_of(path, fmu__price="constant")).price == pytest.approx(0.25)
    periods = [{"hours": "00:00-24:00", "price": 0.5}]
    boundary = make_boundary(case_of(path, tariff__periods=periods, fmu__own_bounds=False))
    assert boundary.price == pytest.approx(0.5)
    assert boundary.window(0, 96).upper_c == pytest.approx(24)


@pytest.mark.parametrize("start", ["2024-02-28", "2024-12-31", "2019-01-03"])
def test_controllers_get_the_weather_that_the_fmu_lives_in(make_fmu, case_of, start):
    """Over a leap day and New Year, in the run or its experiment. The room is the thermometer."""
    path, hourly = make_fmu("boptest"), {"step_minutes": 60, "plant__steps_per_hour": 12}
    hourly |= {"identification": {"fit_days": 4, "validation_days": 1}}
    case = case_of(path, start=start, days=3, fmu__values={"wall.G": 4e4}, **hourly)
    boundary = make_boundary(case)
    if start == "2019-01-03":
        boundary = experiment_boundary(case, boundary.inputs)
    unheated = Action(heating_setpoint_c=np.zeros(2))
    with make_plant(boundary) as plant:
        plant.reset()
        seen = [plant.step(unheated) for _ in range(boundary.timeline.steps * 12)]
    outdoor_c = np.array([each.zone_temp_c[0] - each.zone_heat_kw[0] * 2.5 / 40 for each in seen])
    hours = boundary.timeline.steps
    assert outdoor_c.reshape(-1, 12).mean(1)[1:] == pytest.approx(
        boundary.outdoor_c[1:hours], abs=0.1
    )


@pytest.mark.parametrize("suffix", ["epw", "mos"])
def test_embedded_weather_equals_the_file_that_it_was_made_from(make_fmu, case_of, suffix):
    text = weather_path(CHICAGO).read_text(encoding="latin-1")
    expected = make_boundary(case_of(make_fmu(), weather=CHICAGO, start="2018-07-01"))
    members = {f"resources/0/site.{suffix}": text if suffix == "epw" else mos_of(text)}
    path = make_fmu(members=members)
    boundary = make_boundary(case_of(path, start="2018-07-01"))
    assert boundary.inputs.clock == "America/Chicago"
    assert boundary.outdoor_c == pytest.approx(expected.outdoor_c)
    assert boundary.sun_w_m2 == pytest.approx(expected.sun_w_m2)
    with pytest.raises(InputError, match="runs on its own weather"):
        make_boundary(case_of(path, weather=CHICAGO))


def test_a_table_that_is_an_hour_late_stays_so_as_it_does_for_the_fmu(make_fmu, case_of):
    lines = weather_path(CHICAGO).read_text(encoding="latin-1").splitlines()
    members = {"resources/0/site.mos": mos_of("\n".join([*lines[:9], *lines[8:-1]]))}
    expected = make_boundary(case_of(make_fmu(), weather=CHICAGO))
    boundary = make_boundary(case_of(make_fmu(members=members)))
    assert boundary.outdoor_c[8:92] == pytest.approx(expected.outdoor_c[4:88])
    (note,) = (note for note in boundary.notes if "sunshine" in note)
    assert "h later than the sun at its site. The FMU runs on the file as it stands" in note


@pytest.mark.parametrize(
    ("member", "content", "message"),
    [
        ("prices.csv", "time,PriceGasPower\n0,1\n\n60,n/a\n", "prices.csv, line 4: PriceGasPower"),
        ("prices.csv", "Title\ntime,PriceGasPower\n9,1\n0,1\n", "line 4: time is '0'"),
        ("prices.csv", "time;PriceGasPower\n0;1\n", "expected a `time` column, commas"),
        ("zones.csv", "time,LowerSetp,UpperSetp\n0,20,24\n", "20 is not a temperature in K"),
        ("zones.csv", "time,LowerSetp,UpperSetp\n0,293,297\n86400,293,297\n", "days 0.0 to 2.0"),
        ("zones.csv", "time,LowerSetp[a],LowerSetp[b]\n0,293,297\n", "no LowerSetp for the zone"),
        ("kpis.json", "{", "kpis.json: is not valid JSON"),
    ],
)
def test_a_faulty_resource_is_named(make_fmu, case_of, member, content, message):
    members = {"resources/weather.csv": None, f"resources/{member}": content}
    with pytest.raises(InputError, match=message):
        make_boundary(case_of(make_fmu("boptest", members=members)))


ZONE = {"name": "a", "temperature": "TRoomNorth", "heating": "uHeatNorth"}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"zones": [ZONE | {"temperature": "TRoomNort"}]}, "Did you mean 'TRoomNorth'"),
        ({"zones": [ZONE | {"temperature": "PEle"}]}, "'W', which is no known temperature unit"),
        ({"zones": [ZONE | {"heating": "PEle"}]}, r"zones\[a\].heating: 'PEle' is not an input"),
        ({"zones": [ZONE | {"heating_range": [0, 2]}]}, "takes only 0 to 1"),
        ({"zones": [ZONE | {"cooling": "uHeatNorth"}]}, "in opposite directions"),
        ({"zones": [ZONE | {"neighbours": "b"}]}, "there is no zone 'b'"),
        ({"zones": [ZONE, ZONE | {"name": "b"}]}, "already driven by the zone 'a'"),
        ({"zones": [ZONE | {"cooling_setpoint": "TOut"}]}, "not both kinds"),
        ({"zones": [ZONE], "electric_power": [], "cop": 3}, "needs each zone's heat"),
        ({"electric_power": []}, "nothing would cost"),
        ({"values": {"PEle": 1}}, "neither an input nor a free parameter"),
        ({"values": {"TCut": "hot"}}, "is of type Real"),
        ({"own_control": True}, "needs an `_activate` input"),
        ({"interface": "model-exchange"}, "has only co-simulation"),
        ({"price": "dynamic"}, "carries no dynamic price"),
        ({"file": "absent.fmu"}, "absent.fmu: cannot be read"),
    ],
)
def test_a_wrong_map_is_refused_with_its_place(make_fmu, case_of, table, message):
    with pytest.raises(InputError, match=message):
        make_boundary(case_of(make_fmu(), fmu=table))


def test_the_resolved_case_loads_to_the_same_map(make_fmu, case_of, tmp_path):
    case = case_of(make_fmu(), fmu__values__wall__G=50)
    (tmp_path / "again.toml").write_text(case_toml(case), encoding="utf-8")
    assert load_case(tmp_path / "again.toml") == case
    assert case.fmu.values == {"wall.G": 50}


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return data.getvalue()


def test_binaries_for_another_platform_are_named(make_fmu, case_of):
    path = make_fmu()
    xml = zipfile.ZipFile(path).read("modelDescription.xml")
    path.write_bytes(zipped({"modelDescription.xml": xml, "binaries\\win32\\house.dll": "MZ"}))
    with pytest.raises(InputError, match=r"binaries for win32 only, and this machine is \w+64"):
        case_of(path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"version https://git-lfs", "git lfs pull"),
        (zipped({"house/modelDescription.xml": ""}), "no modelDescription.xml at its top"),
        (zipped({"modelDescription.xml": "<a"}), "modelDescription.xml cannot be read"),
    ],
    ids=["pointer", "nested", "cut short"],
)
def test_a_file_that_is_no_fmu_is_explained(tmp_path, case_of, data, message):
    (tmp_path / "a.fmu").write_bytes(data)
    with pytest.raises(InputError, match=message):
        case_of(tmp_path / "a.fmu")


@pytest.mark.parametrize("name", ["../a", "resources/../../a", "/a", "..\\a", "C:/a", ".. /a"])
def test_a_member_outside_the_fmus_folder_is_refused(name):
    with pytest.raises(InputError, match="outside the FMU's folder"):
        archive.Archive(zipped({name: ""}), "a.fmu")


def test_a_link_is_unpacked_as_a_plain_file(tmp_path):
    link = zipfile.ZipInfo("resources/link")
    link.external_attr = 0o120777 << 16
    archive.Archive(zipped({link: ".."}), "a.fmu").unpack(tmp_path)
    assert not (tmp_path / "resources" / "link").is_symlink()
    assert (tmp_path / "resources" / "link").read_text() == ".."


def test_an_fmu_over_the_unpacked_size_is_refused(monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED_MB", 2)
    with pytest.raises(InputError, match="unpacks to 3 MB in 1 files, over the limit of 2 MB"):
        archive.Archive(zipped({"zeros": bytes(3 * 10**6)}), "a.fmu")
