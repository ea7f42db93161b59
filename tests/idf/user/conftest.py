"""A model small enough to work out by hand, which the real engine runs in a moment."""

import pytest

from buildings.schema.loading import load_case
from idf.user.document import Row, field_names
from models.plants.factory import make_boundary

HEAD = """! Two rooms side by side, and a store that has no thermostat
Version, 25.2;
Timestep, 6;
SimulationControl, Yes, No, No, Yes, No;  ! design days only, as many files come
Building, Box, 0, City, 0.04, 0.4, MinimalShadowing, 25, 1;
Site:Location, Chicago, 41.98, -87.92, -6, 201;
SizingPeriod:DesignDay, Cold, 1, 21, WinterDesignDay, -20, 0, , , Wetbulb, -20, , , , , 99000, 4, 0;
SizingPeriod:DesignDay, Hot, 7, 21, SummerDesignDay, 33, 10, , , Wetbulb, 23, , , , , 99000, 4, 0;
RunPeriodControl:DaylightSavingTime, 2nd Sunday in March, 1st Sunday in November;
RunPeriodControl:SpecialDays, Closed, July 19, 1, Holiday;
GlobalGeometryRules, UpperLeftCorner, Counterclockwise, World;
Material, Foam, Rough, 0.1, 0.04, 30, 1400;
Material, Concrete, Rough, 0.1, 1.7, 2300, 900;
Construction, Outer, Foam, Concrete;
Construction, Inner, Concrete;
Schedule:Compact, Heating, , Through: 12/31,
  For: Weekdays, Until: 07:00, 16, Until: 19:00, 20, Until: 24:00, 16,
  For: AllOtherDays, Until: 24:00, 16;
Schedule:File, Lamps, , data\\lamps.csv, 1, 0, 8760;
Schedule:Constant, Activity, , 100;
Schedule:Constant, Always, , 1;
HVACTemplate:Thermostat, Timed, Heating, , , 26;
HVACTemplate:Thermostat, Steady, , 19, , 27;
Lights, East lamps, East, Lamps, LightingLevel, 200;
People, Staff, East, Always, People, 2, , , 0.3, , Activity;
"""


def room(name, west_m, multiplier=1, next_room=""):
    """5 m by 4 m and 3 m high."""
    x, east_m = west_m, west_m + 5
    beyond = f"Zone, {next_room}" if next_room else "Adiabatic, "
    return f"""
Zone, {name}, 0, 0, 0, 0, 1, {multiplier};
BuildingSurface:Detailed, {name} floor, Floor, Inner, {name}, , Adiabatic, , NoSun, NoWind, , 4,
  {x},0,0, {x},4,0, {east_m},4,0, {east_m},0,0;
BuildingSurface:Detailed, {name} roof, Roof, Outer, {name}, , Outdoors, , SunExposed, WindExposed,
  , 4, {x},4,3, {x},0,3, {east_m},0,3, {east_m},4,3;
BuildingSurface:Detailed, {name} south, Wall, Outer, {name}, , Outdoors, , SunExposed, WindExposed,
  , 4, {x},0,3, {x},0,0, {east_m},0,0, {east_m},0,3;
BuildingSurface:Detailed, {name} east, Wall, Inner, {name}, , {beyond}, NoSun, NoWind, , 4,
  {east_m},0,3, {east_m},0,0, {east_m},4,0, {east_m},4,3;
"""


# No humidity control and no outdoor air: the meters hold the zones' sensible heat alone.
IDEAL = """
HVACTemplate:Zone:IdealLoadsAirSystem, West, Timed, , , , , , , , , , , , , , None, , , None;
HVACTemplate:Zone:IdealLoadsAirSystem, East, Steady, , , , , , , , , , , , , , None, , , None;
"""
BOX = HEAD + room("West", 0, 3, "East") + room("East", 5, 3) + room("Store", 20) + IDEAL


@pytest.fixture
def box_file(tmp_path):
    """Writes the model with each (old, new) replaced. Its lamps burn from 08:00 to 12:00."""

    def write(*replacements, name="box.idf", encoding="utf-8"):
        text = BOX
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "data").mkdir(exist_ok=True)
        hours = (f"{int(8 <= hour % 24 < 12)}\n" for hour in range(8760))
        (tmp_path / "data" / "lamps.csv").write_text("".join(hours))
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return write


def template(kind, **fields):
    kind = f"HVACTemplate:{kind}"
    row = Row(kind, [""] * len(field_names((25, 2), kind)), (25, 2))
    for name, value in fields.items():
        row[name] = value
    return ", ".join([row.kind, *row.fields]) + ";\n"


@pytest.fixture
def vav_file(box_file):
    """Writes the box with a VAV system, a chiller, a boiler and reheat of the given type."""

    def write(reheat="HotWater", outdoor_m3_s=""):
        text = "ElectricEquipment, Computers, East, Always, EquipmentLevel, 400;\n"
        for zone, thermostat in (("West", "Timed"), ("East", "Steady")):
            text += template(
                "Zone:VAV",
                zone_name=zone,
                template_vav_system_name="Main",
                template_thermostat_name=thermostat,
                constant_minimum_air_flow_fraction=0.4,
                outdoor_air_flow_rate_per_person=outdoor_m3_s,
                reheat_coil_type=reheat,
            )
        text += template(
            "System:VAV",
            name="Main",
            heating_coil_type="HotWater",
            minimum_outdoor_air_control_type="FixedMinimum",
            economizer_type="DifferentialDryBulb",
        )
        text += template("Plant:ChilledWaterLoop", name="Cold")
        text += template(
            "Plant:Chiller",
            name="Chiller",
            chiller_type="ElectricReciprocatingChiller",
            nominal_cop=3.2,
            condenser_type="AirCooled",
        )
        reset = {"hot_water_setpoint_reset_type": "OutdoorAirTemperatureReset"}
        text += template("Plant:HotWaterLoop", name="Hot", **reset)
        text += template(
            "Plant:Boiler", name="Boiler", boiler_type="HotWaterBoiler", fuel_type="NaturalGas"
        )
        sized = "SimulationControl, Yes, Yes, Yes,"
        return box_file((IDEAL, text), ("SimulationControl, Yes, No, No,", sized))

    return write


@pytest.fixture
def boundary_of(tmp_path):
    """One day of a model, Wednesday 24 January; `idf__district_cop=3` sets `idf.district_cop`."""

    def make(path, **changes):
        case = tmp_path / "by-hand.toml"
        case.write_text(
            'weather = "USA_IL_Chicago-OHare.Intl.AP.725300_TMY3.epw"\n'
            "days = 1\nsettling_days = 0\nplant = { steps_per_hour = 6, warmup_days = 1 }\n"
        )
        dotted = {name.replace("__", "."): value for name, value in changes.items()}
        return make_boundary(load_case(case, {"idf.file": path} | dotted))

    return make
