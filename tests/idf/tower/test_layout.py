import idfkit
import numpy as np
import pytest
from idfkit.geometry import get_surface_coords

from buildings.schema.loading import load_case
from idf.tower.layout import site_of
from models.plants.factory import make_boundary, plant_files


def test_the_tower_has_the_papers_zones_area_and_occupants():
    case = load_case("tower")
    zones = site_of(case).zones
    assert [sum(z.use == use for z in zones) for use in ("shop", "office", "flat")] == [6, 12, 108]
    area_m2 = sum(zone.area_m2 for zone in zones)
    assert area_m2 == pytest.approx(8 * 375)
    assert area_m2 / case.building.area_per_person_m2 == pytest.approx(120)


@pytest.mark.parametrize(("floors", "zones"), [(1, 6), (2, 18), (3, 36), (20, 342)])
def test_floors_scale_the_building(floors, zones):
    assert len(site_of(load_case("tower", {"building.floors": floors})).zones) == zones


def test_a_corner_flat_touches_two_beside_it_and_one_above_and_below():
    site = site_of(load_case("tower"))
    corner = site.zones[site.zone_names.index("flat-5-01")]
    touching = {site.zone_names[index] for index in corner.neighbours}
    assert touching == {"flat-5-02", "flat-5-07", "flat-4-01", "flat-6-01"}


def test_every_zone_is_closed_with_outward_surfaces_and_a_fifth_is_glazed(tmp_path):
    path = tmp_path / "tower.idf"
    path.write_text(plant_files(make_boundary(load_case("tower-small")))["building.idf"])
    doc = idfkit.load_idf(path)
    volume_m3, outer_wall_m2 = {}, 0.0
    for surface in doc["BuildingSurface:Detailed"]:
        a, b, c, _ = np.array(get_surface_coords(surface).as_tuple_list())
        normal = np.cross(b - a, c - b)
        # The divergence theorem gives the volume only for a closed, outward-facing shell.
        volume_m3[surface.zone_name] = volume_m3.get(surface.zone_name, 0) + (a + 7) @ normal / 3
        outer_wall_m2 += np.linalg.norm(normal) * (surface.construction_name == "outer wall")
    for zone in doc["Zone"]:
        assert volume_m3[zone.name] == pytest.approx(zone.floor_area * 3)
    glazed_m2 = sum(get_surface_coords(w).area for w in doc["FenestrationSurface:Detailed"])
    assert outer_wall_m2 == pytest.approx(2 * (12.5 + 10) * 9)
    assert glazed_m2 / outer_wall_m2 == pytest.approx(0.2, abs=1e-3)
