"""Zones, surfaces, constructions and internal loads (Bianchini Tables 1 and 2)."""

import math

from idfkit import IDFDocument

from buildings.schema.case import Tower
from idf.tower.layout import PERSON_W, SENSIBLE_SHARE, Box, Room, contacts, rooms

Point = tuple[float, float, float]

#: Conductivity W/(m·K), density kg/m³ and specific heat J/(kg·K): common handbook values, as the
#: paper gives names and thicknesses only.
MATERIALS = {
    "brickwork": (0.84, 1700, 800),
    "polystyrene": (0.034, 35, 1400),
    "concrete block": (0.51, 1400, 1000),
    "gypsum plaster": (0.40, 1000, 1000),
    "cast concrete": (1.13, 2000, 1000),
    "plywood": (0.15, 700, 1420),
    "glass wool": (0.04, 12, 840),
    "gypsum board": (0.25, 900, 1000),
    "wood": (0.15, 600, 1630),
}
#: Layers from the outside in, with thicknesses in mm.
CONSTRUCTIONS = {
    "outer wall": [
        ("brickwork", 100),
        ("polystyrene", 80),
        ("concrete block", 100),
        ("gypsum plaster", 15),
    ],
    "inner wall": [("gypsum plaster", 13), ("brickwork", 10), ("gypsum plaster", 13)],
    "floor": [("polystyrene", 30), ("cast concrete", 300)],
    "ceiling": [("cast concrete", 300), ("polystyrene", 30)],
    "roof": [("plywood", 10), ("glass wool", 100), ("cast concrete", 10), ("gypsum board", 13)],
    "furniture": [("wood", 25)],
}
#: Solar transmittance and reflectance, and the inner face's emissivity. The pair passes 30 %.
PANES = {"low-e": (0.38, 0.25, 0.10), "clear": (0.775, 0.07, 0.84)}
LOAD_KINDS = ("people", "lights", "appliances")


def add_envelope(doc: IDFDocument, tower: Tower) -> None:
    """Add the zones, surfaces, constructions and internal loads of `tower` to `doc`."""
    _add_constructions(doc)
    all_rooms = rooms(tower)
    for room, touching in zip(all_rooms, contacts(all_rooms), strict=True):
        volume = room.box.area_m2 * tower.floor_height_m
        doc.add("Zone", room.name, floor_area=room.box.area_m2, volume=volume)
        _add_outer_surfaces(doc, tower, room)
        for other, shared in touching:
            _add_partition(doc, tower, room, all_rooms[other], shared)
        doc.add(
            "InternalMass",
            f"{room.name} furniture",
            construction_name="furniture",
            zone_or_zonelist_name=room.name,
            surface_area=room.box.area_m2 * tower.furniture_m2_per_m2,
        )
    doc.add(
        "ZoneCapacitanceMultiplier:ResearchSpecial",
        "contents",
        temperature_capacity_multiplier=tower.air_capacity_multiplier,
        humidity_capacity_multiplier=10,  # furnishings buffer moisture
    )
    doc.add("Schedule:Constant", "activity", hourly_value=PERSON_W)
    for use in dict.fromkeys(room.use for room in all_rooms):
        _add_loads(doc, tower, use, [room for room in all_rooms if room.use == use])


def _add_constructions(doc: IDFDocument) -> None:
    for material, mm in sorted({layer for layers in CONSTRUCTIONS.values() for layer in layers}):
        conductivity, density, specific_heat = MATERIALS[material]
        doc.add(
            "Material",
            f"{material} {mm}",
            roughness="MediumRough",
            thickness=mm / 1000,
            conductivity=conductivity,
            density=density,
            specific_heat=specific_heat,
        )
    for pane, (transmittance, reflectance, emissivity) in PANES.items():
        doc.add(
            "WindowMaterial:Glazing",
            f"{pane} 6",
            optical_data_type="SpectralAverage",
            thickness=0.006,
            solar_transmittance_at_normal_incidence=transmittance,
            front_side_solar_reflectance_at_normal_incidence=reflectance,
            back_side_solar_reflectance_at_normal_incidence=reflectance,
            visible_transmittance_at_normal_incidence=0.8,
            front_side_visible_reflectance_at_normal_incidence=0.08,
            back_side_visible_reflectance_at_normal_incidence=0.08,
            back_side_infrared_hemispherical_emissivity=emissivity,
        )
    doc.add("WindowMaterial:Gas", "air 6", gas_type="Air", thickness=0.006)
    window = [("low-e", 6), ("air", 6), ("clear", 6)]
    for name, layers in (CONSTRUCTIONS | {"window": window}).items():
        fields = ["outside_layer", "layer_2", "layer_3", "layer_4"]
        names = [f"{material} {mm}" for material, mm in layers]
        doc.add("Construction", name, dict(zip(fields, names, strict=False)))


def _add_outer_surfaces(doc: IDFDocument, tower: Tower, room: Room) -> None:
    box = room.box
    sides = {
        "south": (box.y0 == 0, Box(box.x0, box.y0, box.x1, box.y0)),
        "north": (box.y1 == round(tower.width_m, 4), Box(box.x0, box.y1, box.x1, box.y1)),
        "west": (box.x0 == 0, Box(box.x0, box.y0, box.x0, box.y1)),
        "east": (box.x1 == round(tower.length_m, 4), Box(box.x1, box.y0, box.x1, box.y1)),
    }
    for side, (is_outer, edge) in sides.items():
        if is_outer:
            wall = _wall(tower, room, edge)
            _add_surface(doc, room, side, "Wall", "outer wall", wall, "Outdoors")
            _add_window(doc, f"{room.name} {side}", wall, tower.window_to_wall)
    if room.floor == 0:
        _add_surface(doc, room, "floor", "Floor", "floor", _floor(tower, 0, box), "Ground")
    if room.floor == tower.floors - 1:
        roof = _floor(tower, tower.floors, box)[::-1]
        _add_surface(doc, room, "roof", "Roof", "roof", roof, "Outdoors")


def _add_partition(doc: IDFDocument, tower: Tower, room: Room, other: Room, at: Box) -> None:
    if other.floor == room.floor:
        kind, construction, corners = "Wall", "inner wall", _wall(tower, room, at)
    elif other.floor < room.floor:
        kind, construction, corners = "Floor", "floor", _floor(tower, room.floor, at)
    else:
        kind, construction, corners = "Ceiling", "ceiling", _floor(tower, other.floor, at)[::-1]
    twin = f"{other.name} to {room.name}"
    _add_surface(doc, room, f"to {other.name}", kind, construction, corners, "Surface", twin)


def _wall(tower: Tower, room: Room, edge: Box) -> list[Point]:
    """Corners anticlockwise as seen from outside the room, from the upper left."""
    left, right = (edge.x0, edge.y0), (edge.x1, edge.y1)
    if edge.y0 == room.box.y1 or edge.x1 == room.box.x0:  # north or west
        left, right = right, left
    bottom, top = room.floor * tower.floor_height_m, (room.floor + 1) * tower.floor_height_m
    return [(*left, top), (*left, bottom), (*right, bottom), (*right, top)]


def _floor(tower: Tower, level: int, box: Box) -> list[Point]:
    """Corners of a surface that faces down."""
    z = level * tower.floor_height_m
    return [(box.x0, box.y0, z), (box.x0, box.y1, z), (box.x1, box.y1, z), (box.x1, box.y0, z)]


def vertices(corners: list[Point]) -> list[dict[str, float]]:
    """Return `corners`, in metres, as the vertex fields of an IDF surface."""
    names = [f"vertex_{axis}_coordinate" for axis in "xyz"]
    return [dict(zip(names, corner, strict=True)) for corner in corners]


def _add_surface(
    doc: IDFDocument,
    room: Room,
    label: str,
    kind: str,
    construction: str,
    corners: list[Point],
    boundary: str,
    twin: str | None = None,
) -> None:
    outdoors = boundary == "Outdoors"
    doc.add(
        "BuildingSurface:Detailed",
        f"{room.name} {label}",
        {"outside_boundary_condition_object": twin} if twin else {},
        surface_type=kind,
        construction_name=construction,
        zone_name=room.name,
        outside_boundary_condition=boundary,
        sun_exposure="SunExposed" if outdoors else "NoSun",
        wind_exposure="WindExposed" if outdoors else "NoWind",
        vertices=vertices(corners),
    )


def _add_window(doc: IDFDocument, wall_name: str, wall: list[Point], share: float) -> None:
    centre = [sum(values) / 4 for values in zip(*wall, strict=True)]
    coordinates = {
        f"vertex_{number}_{axis}_coordinate": round(middle + math.sqrt(share) * (at - middle), 4)
        for number, corner in enumerate(wall, 1)
        for axis, at, middle in zip("xyz", corner, centre, strict=True)
    }
    doc.add(
        "FenestrationSurface:Detailed",
        f"{wall_name} window",
        coordinates,
        surface_type="Window",
        construction_name="window",
        building_surface_name=wall_name,
    )


def _add_loads(doc: IDFDocument, tower: Tower, use: str, of_use: list[Room]) -> None:
    """Their schedules are set at each step, so that they follow the clock through its changes."""
    doc.add("ZoneList", use, zones=[{"zone_name": room.name} for room in of_use])
    for kind in LOAD_KINDS:
        doc.add("Schedule:Constant", f"{use} {kind}", hourly_value=1.0)
    where = {"zone_or_zonelist_or_space_or_spacelist_name": use}
    doc.add(
        "People",
        f"{use} people",
        where,
        number_of_people_schedule_name=f"{use} people",
        number_of_people_calculation_method="Area/Person",
        floor_area_per_person=tower.area_per_person_m2,
        sensible_heat_fraction=SENSIBLE_SHARE,
        activity_level_schedule_name="activity",
    )
    for object_type, kind, w_m2, radiant in (
        ("Lights", "lights", tower.lighting_w_m2, 0.5),
        ("ElectricEquipment", "appliances", tower.equipment_w_m2, 0.3),
    ):
        doc.add(
            object_type,
            f"{use} {kind}",
            where,
            schedule_name=f"{use} {kind}",
            design_level_calculation_method="Watts/Area",
            watts_per_floor_area=w_m2,
            fraction_radiant=radiant,
        )
    doc.add(
        "ZoneInfiltration:DesignFlowRate",
        f"{use} outdoor air",
        where,
        schedule_name="always",
        design_flow_rate_calculation_method="AirChanges/Hour",
        air_changes_per_hour=tower.air_changes_per_hour,
    )
