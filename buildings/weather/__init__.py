"""Weather files, sampled as EnergyPlus samples them, so that a perfect forecast is perfect."""

from buildings.weather.sun import plane_irradiance
from buildings.weather.weather import Weather, read_weather, run_period

__all__ = ["Weather", "plane_irradiance", "read_weather", "run_period"]
