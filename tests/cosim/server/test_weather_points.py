"""The weather points that are worked out from others."""

import numpy as np
import pytest

from cosim.server.weather_points import sky_k, wet_bulb_k


@pytest.mark.parametrize(
    ("dry_c", "humidity", "wet_c"), [(20, 0.5, 13.8), (35, 0.3, 21.5), (5, 1, 5)]
)
def test_the_wet_bulb_is_that_of_a_psychrometric_chart(dry_c, humidity, wet_c):
    found_k = wet_bulb_k(np.array([dry_c + 273.15]), np.array([humidity]))
    assert found_k == pytest.approx(wet_c + 273.15, abs=0.2)


def test_the_sky_is_as_cold_as_in_boptests_first_hour_of_brussels():
    assert sky_k(*np.array([[274.15], [268.95], [0.1]])) == pytest.approx(258.463, abs=1e-3)
