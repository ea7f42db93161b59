"""The linear model of all zones, whichever method fitted it."""

import functools

import numpy as np
from scipy import sparse

from buildings.arrays import Floats, Ints
from buildings.forecast import Forecast
from models.serialisation import Array, Matrix, Serialisable

#: The columns of a disturbance row. The zones' gains in kW follow.
CONSTANT, OUTDOOR, SUN, GAINS = 0, 1, slice(2, 7), slice(7, None)
REACTION_STEPS = 48


def disturbances(outdoor_c: Floats, sun_w_m2: Floats, gains_kw: Floats) -> Floats:
    """Rows of 1, outdoor temperature, the sun in kW/m² on roof and façades, and the gains."""
    return np.column_stack([np.ones(len(outdoor_c)), outdoor_c, sun_w_m2[:, :5] / 1000, gains_kw])


def disturbances_of(forecast: Forecast) -> Floats:
    """Return the disturbance row of each step of `forecast`."""
    return disturbances(forecast.outdoor_c, forecast.sun_w_m2, forecast.gains_kw)


class ZoneModel(Serialisable):
    """Bianchini eq. 1 in innovation form, with state x, heat h in kW and disturbances e:

        y = A x(k) + B h(k) + E e(k);    T(k+1) = y[:zones];    x(k+1) = y + K T(k+1)

    The state starts with `layers` blocks of one entry a zone: air temperatures, then hidden ones
    such as walls. Heat reaches no later state. A measured T(k+1) in the last equation makes it
    the model's observer.
    """

    layers: int
    a: Matrix
    b: Matrix
    e: Matrix
    k: Matrix  #: zero in the rows of the air temperatures
    start_from_temp: Matrix  #: x = start_from_temp T + start_from_disturbance e, with no history
    start_from_disturbance: Matrix
    typical_temp_c: Array

    @property
    def zones(self) -> int:
        return len(self.typical_temp_c)

    @functools.cached_property
    def rise_k_per_kw(self) -> Floats:
        """What one step of its own heat does to each zone's air."""
        return self.b.diagonal()

    @functools.cached_property
    def reaction(self) -> tuple[Ints, Floats]:
        """The steps until a zone's air warms fastest under steady heat, and its rise for a kW then.

        That is one step and `rise_k_per_kw`, unless a radiator or a floor delays the heat.
        """
        no_change = np.zeros((REACTION_STEPS, self.e.shape[1]))
        rise = self.simulate(
            np.zeros(self.a.shape[0]), np.ones((REACTION_STEPS, self.zones)), no_change
        )
        slope = np.diff(rise, axis=0, prepend=0)
        steps = np.where(slope.max(axis=0) > 1.2 * slope[0], slope.argmax(axis=0), 0)
        return steps + 1, np.maximum(rise[steps, np.arange(self.zones)], 1e-9)

    @functools.cached_property
    def closed(self) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]:
        """A, B and E of the plain form x(k+1) = A x + B h + E e."""
        a, b, e = (m + self.k @ m[: self.zones] for m in (self.a, self.b, self.e))
        return a, b, e

    def start(self, temp_c: Floats, disturbance: Floats) -> Floats:
        """Return a state with no history, from the air temperatures and one disturbance row."""
        return self.start_from_temp @ temp_c + self.start_from_disturbance @ disturbance

    def drift(self, state: Floats, heat_kw: Floats, disturbance: Floats) -> Floats:
        """Return y of the class's equation, whose first entries are the predicted temperatures.

        The arguments may have columns, which are separate cases.
        """
        return self.a @ state + self.b @ heat_kw + self.e @ disturbance

    def settle(self, drift: Floats, temp_c: Floats) -> Floats:
        """The next state, given the air temperatures that the step ends with."""
        state = drift + self.k @ temp_c
        state[: self.zones] = temp_c
        return state

    def simulate(self, state: Floats, heat_kw: Floats, disturbance_rows: Floats) -> Floats:
        """Return the air temperatures at the end of each step from `state`, as (steps, zones)."""
        temp_c = np.empty((len(heat_kw), self.zones, *state.shape[1:]))
        for row_c, heat, disturbance in zip(temp_c, heat_kw, disturbance_rows, strict=True):
            drift = self.drift(state, heat, disturbance)
            row_c[:] = drift[: self.zones]
            state = self.settle(drift, row_c)
        return temp_c

    def response(self, changes: Floats, heat_kw: Floats | None = None) -> Floats:
        """Return how the temperatures move, in K, if the disturbances and the heat change.

        `changes` is (steps, disturbances, ...), and `heat_kw` is (steps, zones, ...).
        """
        cases = changes.shape[2:]
        if heat_kw is None:
            heat_kw = np.zeros((len(changes), self.zones, *cases))
        return self.simulate(np.zeros((self.a.shape[0], *cases)), heat_kw, changes)
