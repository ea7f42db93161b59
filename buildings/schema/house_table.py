"""A one-zone house with an air-source heat pump (Langner et al. 2024, section 2.1)."""

from typing import Self

import numpy as np
import scipy
from pydantic import model_validator

from buildings.arrays import Floats
from buildings.tables import ClockWindow, Table, key

SOL_AIR_K_PER_KW_M2 = 1000 * 0.5 / 25  # eq. 4: absorptance over the outer film coefficient
USE = "home"  # of its zone, in `comfort.occupied`


class House(Table):
    """Air, inner wall and outer wall as three temperatures. The defaults are Table A.6's."""

    floor_area_m2: float = key(100.0, "The floor area, which scales the internal gains.", gt=0)
    air_kwh_k: float = key(1.615e7 / 3.6e6, "Heat capacity of the air and contents.", ge=0.01)
    wall_kwh_k: float = key(3.752e7 / 3.6e6, "Heat capacity of each half of the wall.", ge=0.01)
    air_to_outdoor_k_kw: float = key(20.2, "Resistance of windows and ventilation.", ge=0.01)
    air_to_wall_k_kw: float = key(0.621, "Resistance from the air to the inner wall.", ge=0.01)
    through_wall_k_kw: float = key(1.9, "Resistance from the inner to the outer wall.", ge=0.01)
    wall_to_outdoor_k_kw: float = key(12.3, "Resistance from the outer wall outwards.", ge=0.01)
    solar_aperture_m2: float = key(
        3.0, "The area that, times the global irradiance, gives the sun's heat into the air.", ge=0
    )
    convective_share: float = key(
        0.8, "The share of heating and internal gains that goes to the air.", ge=0.1, le=1
    )
    initial_temp_c: float = key(
        20.0, "The air's temperature at the start of the warm-up period.", ge=0, le=40
    )
    heat_pump_kw: float = key(3.5, "The heat pump's largest electric power.", gt=0)
    cop_points: tuple[tuple[float, float], ...] = key(
        ((-15.0, 2.1), (-7.0, 2.7), (2.0, 3.5), (7.0, 4.1), (15.0, 5.3)),
        "Outdoor temperatures and COPs. A cubic is fitted to them, and held beyond them.",
        min_length=1,
    )
    sleep_hours: ClockWindow = key("23:00-06:00", "When people sleep, unless it is occupied time.")
    home_at_weekends: bool = key(True, "At weekends, all waking hours count as occupied.")
    gains_w_m2: tuple[float, float, float] = key(
        (27.75 / 8, 10.5 / 7, 6.75 / 9), "Internal gains while occupied, asleep and away."
    )

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        outdoor_c = sorted(temp_c for temp_c, _ in self.cop_points)
        if len(set(outdoor_c)) < len(outdoor_c):
            raise ValueError("cop_points has an outdoor temperature twice; keep one")
        if self.cop(np.linspace(outdoor_c[0], outdoor_c[-1])).min() < 0.5:
            raise ValueError("the curve through cop_points falls below 0.5; give [°C, COP] pairs")
        if min(self.gains_w_m2) < 0:
            raise ValueError("gains_w_m2 cannot be negative")
        return self

    @property
    def cop_curve(self) -> tuple[Floats, tuple[float, float]]:
        """The polynomial's coefficients, lowest power first, and the range that it holds in."""
        outdoor_c, cop = np.transpose(self.cop_points)
        terms = np.polynomial.polynomial.polyfit(outdoor_c, cop, min(len(cop) - 1, 3))
        return terms.astype(float), (outdoor_c.min(), outdoor_c.max())

    def cop(self, outdoor_c: Floats) -> Floats:
        """Return the heat pump's COP at each outdoor temperature in °C."""
        terms, range_c = self.cop_curve
        return np.polynomial.polynomial.polyval(np.clip(outdoor_c, *range_c), terms).astype(float)

    @property
    def capacity_kwh_k(self) -> Floats:
        """The heat capacities of the air, the inner wall and the outer wall."""
        return np.array([self.air_kwh_k, self.wall_kwh_k, self.wall_kwh_k])

    def heat_flows(self) -> tuple[Floats, Floats]:
        """Eq. 1–4 as capacity·dT/dt = L·T + G·u, in kW.

        T is air, inner and outer wall. u is heating and gains together, the outdoor temperature,
        and the global radiation in kW/m².
        """
        leak, film = 1 / self.air_to_outdoor_k_kw, 1 / self.air_to_wall_k_kw
        core, skin = 1 / self.through_wall_k_kw, 1 / self.wall_to_outdoor_k_kw
        between = [[-film - leak, film, 0], [film, -film - core, core], [0, core, -core - skin]]
        driven = [
            [self.convective_share, leak, self.solar_aperture_m2],
            [1 - self.convective_share, 0, 0],
            [0, skin, skin * SOL_AIR_K_PER_KW_M2],
        ]
        return np.array(between), np.array(driven)

    def discrete(self, hours: float) -> tuple[Floats, Floats]:
        """A and B of T(k+1) = A·T(k) + B·u(k) (eq. 6), exact for u held over the step."""
        rates = np.hstack(self.heat_flows()) / self.capacity_kwh_k[:, None]
        step = scipy.linalg.expm(hours * np.vstack([rates, np.zeros((3, 6))]))
        return step[:3, :3], step[:3, 3:]

    def at_rest(self) -> Floats:
        """The three temperatures while heating holds the air steady, as a matrix on the air's
        temperature, the outdoor temperature and the global radiation."""
        between, driven = self.heat_flows()
        unknown = np.column_stack([between[:, 1:], driven[:, 0]])  # both walls, and the heat
        solved = -np.linalg.solve(unknown, np.column_stack([between[:, 0], driven[:, 1:]]))
        return np.vstack([[1, 0, 0], solved[:2]])
