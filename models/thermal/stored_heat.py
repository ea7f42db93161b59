"""The heat that a zone model's state stands for."""

import numpy as np
from scipy import sparse

from buildings.arrays import Floats

CHECKED_HOURS = 24


def stored_kwh_per_k(a: sparse.csr_array, b: sparse.csr_array, step_h: float) -> Floats:
    """Return the heating in kWh that one kelvin more of each state spares from then on.

    The model is x(k+1) = `a` x + `b` h, with steps of `step_h` hours, heat h in kW and the air
    temperatures first in x. Thermostats that hold the air must cancel all that the state would add
    to it. Over all time that is C·A·(I - A)⁻¹·x, and a kW for one step adds C·(I - A)⁻¹·B.
    """
    states, zones = b.shape
    factors = sparse.linalg.splu(sparse.csc_array(sparse.eye_array(states) - a))
    gain_k_per_kw = factors.solve(b.toarray())[:zones]
    weights = np.linalg.lstsq(gain_k_per_kw.T, np.ones(zones))[0]
    spared_kw = a.T @ factors.solve(np.append(weights, np.zeros(states - zones)), trans="T")
    # A model fitted zone by zone need not conserve energy, but no kWh may count as more than one.
    most, later = 1.0, spared_kw
    for _ in range(round(CHECKED_HOURS / step_h)):
        most, later = max(most, abs(later @ b).max()), later @ a
    return spared_kw * step_h / most
