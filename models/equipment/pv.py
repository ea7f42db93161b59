"""The PVUSA model of a PV array."""

import numpy as np
import scipy

from buildings.arrays import Floats
from buildings.devices.pv import Pv
from buildings.forecast import PLANES
from models.data.experiment_log import ExperimentLog
from models.serialisation import Array, Serialisable


class Pvusa(Serialisable):
    """Bianchini eq. 24, with I in kW/m² on the array's plane: P = θ₁·I + θ₂·I² + θ₃·I·T."""

    theta: Array
    #: For arrays whose tilt is not known: further kW for each kW/m² on each of PLANES.
    by_plane: Array | None = None

    def available_kw(self, sun_w_m2: Floats, outdoor_c: Floats) -> Floats:
        """Return the uncurtailed output in each step. `sun_w_m2` is (steps, PLANES)."""
        further_kw = 0 if self.by_plane is None else sun_w_m2 @ self.by_plane / 1000
        return np.maximum(_terms(sun_w_m2, outdoor_c) @ self.theta + further_kw, 0)

    @classmethod
    def of(cls, nameplate: Pv) -> "Pvusa":
        """Return the model that `nameplate` implies, for an array that the log does not hold."""
        return cls(theta=np.array(nameplate.terms_kw))

    @classmethod
    def fit(cls, log: ExperimentLog) -> "Pvusa":
        """Fit on `log`, in which the array must never have been curtailed."""
        terms = _terms(log.flow("sun_w_m2"), log.flow("outdoor_c"))
        return cls(theta=np.linalg.lstsq(terms, log.flow("pv_kw"))[0])

    @classmethod
    def fit_unknown_planes(cls, log: ExperimentLog) -> "Pvusa":
        """Fit arrays that may face any way, as a mix of the sun on the roof and the façades."""
        by_plane = scipy.optimize.nnls(log.flow("sun_w_m2") / 1000, log.flow("pv_available_kw"))[0]
        return cls(theta=np.zeros(3), by_plane=by_plane)


def _terms(sun_w_m2: Floats, outdoor_c: Floats) -> Floats:
    sun = sun_w_m2[:, PLANES.index("pv")] / 1000
    return np.column_stack([sun, sun**2, sun * outdoor_c])
