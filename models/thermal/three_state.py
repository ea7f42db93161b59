"""The house's three-state RC equations as a zone model."""

import numpy as np
import scipy

from buildings.schema.house_table import House
from models.zone_model import GAINS, OUTDOOR, SUN, ZoneModel

#: What the Kalman filter takes a step's inputs to be off by: heat in kW, outdoors in K, sun in
#: kW/m²; and each temperature besides, in K.
INPUT_SD, STATE_SD_K = (0.06, 1.6, 0.03), 0.001


def zone_model(house: House, step_h: float) -> ZoneModel:
    """The house's own equations, with a steady Kalman filter on the air's temperature."""
    a, b = house.discrete(step_h)
    process = b @ np.diag(np.square(INPUT_SD)) @ b.T + STATE_SD_K**2 * np.eye(3)
    error = scipy.linalg.solve_discrete_are(a.T, np.eye(3, 1), (process + process.T) / 2, [[1e-12]])
    gain = np.append(0, error[1:, 0] / error[0, 0])[:, None]
    observer = np.eye(3) - gain @ np.eye(1, 3)
    inputs_of_row = np.eye(GAINS.start + 1)[[GAINS.start, OUTDOOR, SUN.start]]
    return ZoneModel(
        layers=3,
        a=observer @ a,
        b=observer @ b[:, :1],
        e=observer @ b @ inputs_of_row,
        k=gain,
        start_from_temp=house.at_rest()[:, :1],
        start_from_disturbance=house.at_rest()[:, 1:] @ inputs_of_row[1:],
        typical_temp_c=[house.initial_temp_c],
    )
