"""Where a model stands, and the weather file nearest to it."""

import math
from collections.abc import Iterable
from pathlib import Path

from idf.user.document import Document

Place = tuple[float, float]  #: latitude and longitude in degrees

EARTH_RADIUS_KM = 6371.0
SAME_CLIMATE_KM = 100.0


def place_of(document: Document) -> Place | None:
    for row in document.all("Site:Location"):
        return row.number("latitude", 0), row.number("longitude", 0)
    return None


def distance_km(one: Place, other: Place) -> float:
    """Along the great circle, by the haversine formula."""
    north, east, other_north, other_east = map(math.radians, (*one, *other))
    across = math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
    haversine = math.sin((north - other_north) / 2) ** 2 + across
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(haversine, 1)))


def nearest_weather(place: Place, files: Iterable[Path]) -> tuple[float, Path] | None:
    """The distance in km and the file. Only first lines are read, and damaged ones passed over."""
    found = []
    for path in files:
        try:
            with path.open(encoding="latin-1") as epw:
                latitude, longitude = map(float, epw.readline(1000).split(",")[6:8])
            found.append((distance_km(place, (latitude, longitude)), path))
        except (OSError, ValueError):
            continue
    return min(found, default=None)
