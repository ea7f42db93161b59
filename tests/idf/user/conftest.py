"""A model small enough to work out by hand, which the real engine runs in a moment."""

import pytest

from buildings.schema.loading import load_case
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
