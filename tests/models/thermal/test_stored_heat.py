"""The heat that a state stands for, against the capacities of a network."""

import numpy as np
import pytest
from scipy import linalg, sparse

from models.thermal.stored_heat import stored_kwh_per_k


def test_a_slabs_kelvin_is_worth_the_share_of_its_capacity_that_reaches_the_room():
    # Air of 1 kWh/K over a slab of 8 kWh/K, which passes 0.9 kW/K up and loses 0.1 kW/K down.
    flows = np.array([[-1.1, 0.9, 1], [0.9 / 8, -1 / 8, 0], [0, 0, 0]])
    step = linalg.expm(flows / 60)[:2]
    kwh_per_k = stored_kwh_per_k(
        sparse.csr_array(step[:, :2]), sparse.csr_array(step[:, 2:]), 1 / 60
    )
    assert kwh_per_k == pytest.approx([1, 0.9 * 8], rel=0.01)
