"""A network of resistances and capacities, its parameters, and its exact discrete form.

Each zone is a chain, and a resistance joins the air of each pair of zones:

    order 1               air ─R_outer─ outdoors
    order 2               air ─R_inner─ wall ─R_outer─ outdoors
    order 3   emitter ──> air ─R_inner─ wall ─R_outer─ outdoors

    C·dT = (Σ (T_other - T) / R + heat + aperture·sun + gain)·dt + C·drift·dW
    reading = T_air + noise

Heat goes to the air, through a first-order lag if there is an emitter. The sun reaches air and
wall. Several zones also share one drift of their air, or the resistances between them would have
to explain everything that they have in common.
"""

import functools
from dataclasses import dataclass

import numpy as np
import scipy

from buildings.arrays import Floats
from models.data.measurements import Measurements
from models.zone_model import CONSTANT, GAINS, OUTDOOR, ZoneModel

NODES = ("air", "wall", "emitter")
#: By the first word of a parameter's kind.
UNITS = {"R": "K/kW", "C": "kWh/K", "lag": "h", "aperture": "m²", "gain": "kW", "heat": "kW/K"}
UNITS |= {"drift": "K/√h", "noise": "K"}
# Data show an emitter's lag but hardly its capacity. As a node with this share of the air's
# capacity it is a pure lag, and the network's equations stay symmetric.
_EMITTER_SHARE = 1e-6


@dataclass(frozen=True)
class Discrete:
    """x(k+1) = F x + G u + G' Δu + w, for a batch of parameter sets on the first axis.

    x holds the zones' air, then their walls, then their emitters' output times R_inner, so that
    all are in kelvin. u is the mean over the step of each zone's heat, 1, the outdoor temperature
    and the sun, and Δu is how far they ramp within it.
    """

    f: Floats
    g: Floats
    g_ramp: Floats
    process: Floats  #: covariance of w
    sensor: Floats  #: variance of each zone's reading


@dataclass(frozen=True)
class Network:
    """The structure of an RC network, with `order` nodes for each of its `zones` zones."""

    zones: int
    order: int
    sun_column: int | None = None  #: of a disturbance row
    steady_gain: bool = False  #: people and appliances, as a constant

    @functools.cached_property
    def owners(self) -> dict[str, list[tuple[int, ...]]]:
        """Each kind of parameter, and for each of its values the zones that it belongs to."""
        nodes, each = NODES[: min(self.order, 2)], [(zone,) for zone in range(self.zones)]
        kinds = [*("R_outer", "R_inner", "lag_emitter")[: self.order], *(f"C_{n}" for n in nodes)]
        kinds += [f"aperture_{node}" for node in nodes if self.sun_column is not None]
        kinds += ["gain"] * self.steady_gain + [f"drift_{node}" for node in nodes]
        owners: dict[str, list[tuple[int, ...]]] = {kind: [*each] for kind in kinds}
        if self.zones > 1:
            owners["R_between"] = [(i, j) for i in range(self.zones) for j in range(i)]
            owners["drift_shared"] = [()]
        return owners | {"noise": [()]}

    def named(self, values: Floats) -> dict[str, Floats]:
        """Parameter vectors, along the last axis, cut into their kinds."""
        cuts = np.cumsum([len(owners) for owners in self.owners.values()])[:-1]
        return dict(zip(self.owners, np.split(values, cuts, axis=-1), strict=True))

    def flat(self, named: dict[str, Floats]) -> Floats:
        """The reverse of `named`. Kinds that this network lacks are passed over."""
        return np.concatenate([named[kind] for kind in self.owners], axis=-1)

    def heat_loss_kw_per_k(self, values: Floats) -> Floats:
        """Return the heat that holds all zones a kelvin above outdoors, for parameters `values`."""
        named = self.named(values)
        return (1 / (named["R_outer"] + named.get("R_inner", 0))).sum(axis=-1)

    def inputs(self, data: Measurements) -> tuple[Floats, Floats]:
        """Return u and Δu of each step of `data`, as `Discrete` defines them."""
        columns = [*range(self.zones), *(self.zones + column for column in self._columns)]
        means = np.hstack([data.heat_kw, data.disturbances])[:, columns]
        return means, np.zeros_like(means) if data.ramps is None else data.ramps[:, columns]

    def discrete(self, values: Floats, step_h: float) -> Discrete:
        """Discretise over `step_h` hours. `values` is (sets, parameters).

        Heat flows alike both ways, so the modes are real.
        """
        named = self.named(values)
        capacity, conductance, drive, diffusion = self._continuous(named)
        root = np.sqrt(capacity)[:, :, None]
        rates, modes = np.linalg.eigh(conductance / root / root.mT)
        out, into = self._to_state(named) @ (modes / root), (modes * root).mT
        decay = (rates * step_h)[:, :, None]
        push = step_h * into @ (drive / root**2)
        held = scipy.special.exprel(-decay)
        # ∫ exp(-decay·(1 - s))·(s - ½) ds from 0 to 1, in a form that is exact for slow modes too.
        ramped = scipy.special.hyp1f1(1, 3, -decay) / 2 - held / 2
        spread = step_h * scipy.special.exprel(-decay - decay.mT) * (into @ diffusion @ into.mT)
        return Discrete(
            f=out @ (np.exp(-decay) * np.linalg.inv(out)),
            g=out @ (held * push),
            g_ramp=out @ (ramped * push),
            process=out @ spread @ out.mT,
            sensor=np.repeat(named["noise"] ** 2, self.zones, axis=1),
        )

    def zone_model(self, values: Floats, step_h: float, typical_c: Floats) -> ZoneModel:
        """The steady Kalman filter, in the form that controllers and the plant take.

        There the air's state is the reading, so what the filter makes of the air is kept as a
        difference from it, in states after the layers. Without readings that difference is zero.
        """
        zones, size = self.zones, self.zones * self.order
        f, g, _, process, sensor = (
            m[0] for m in vars(self.discrete(values[None], step_h)).values()
        )
        air = np.eye(size, zones)
        error = scipy.linalg.solve_discrete_are(
            f.T, air, (process + process.T) / 2, np.diag(sensor)
        )
        gain = error @ air @ np.linalg.inv(error[:zones, :zones] + np.diag(sensor))
        k = np.vstack([np.zeros((zones, zones)), gain[zones:], gain[:zones] - np.eye(zones)])
        nodes = np.eye(size + zones, size)
        observer = nodes - k @ air.T
        to_row = np.eye(GAINS.start + zones)[self._columns]

        # With no history, the hidden nodes are at rest between the air and outdoors.
        named = self.named(values[None])
        _, conductance, drive, _ = (m[0] for m in self._continuous(named))
        to_state = nodes @ self._to_state(named)[0]
        rest = to_state[:, zones:] @ np.linalg.inv(conductance[zones:, zones:])
        return ZoneModel(
            layers=self.order,
            a=observer @ np.hstack([f, f @ air]),
            b=observer @ g[:, :zones],
            e=observer @ g[:, zones:] @ to_row,
            k=k,
            start_from_temp=to_state @ air - rest @ conductance[zones:, :zones],
            start_from_disturbance=rest @ drive[zones:, zones:] @ to_row,
            typical_temp_c=typical_c,
        )

    @property
    def _columns(self) -> list[int]:
        return [CONSTANT, OUTDOOR, *([] if self.sun_column is None else [self.sun_column])]

    def _to_state(self, named: dict[str, Floats]) -> Floats:
        """From the nodes' temperatures to x."""
        matrix = np.tile(np.eye(self.zones * self.order), (len(named["noise"]), 1, 1))
        if "lag_emitter" in named:
            air, emitter = np.arange(self.zones), np.arange(2 * self.zones, 3 * self.zones)
            share = named["R_inner"] * _EMITTER_SHARE * named["C_air"] / named["lag_emitter"]
            matrix[:, emitter, emitter], matrix[:, emitter, air] = share, -share
        return matrix

    def _continuous(self, named: dict[str, Floats]) -> tuple[Floats, Floats, Floats, Floats]:
        """C, L and B of C·dT/dt = -L T + B u, and the covariance that T gains in an hour."""
        zones, nodes = self.zones, NODES[: self.order]
        sets, size = len(named["noise"]), zones * self.order
        at = {node: zones * layer + np.arange(zones) for layer, node in enumerate(nodes)}
        air, outermost = at["air"], at.get("wall", at["air"])
        conductance, diffusion = np.zeros((2, sets, size, size))
        drive = np.zeros((sets, size, zones + len(self._columns)))

        if "emitter" in at:
            capacity = _EMITTER_SHARE * named["C_air"]
            named = named | {"C_emitter": capacity, "R_emitter": named["lag_emitter"] / capacity}
        links = {"R_inner": (air, at.get("wall")), "R_emitter": (air, at.get("emitter"))}
        for kind, (one, other) in (links | {"R_between": np.tril_indices(zones, -1)}).items():
            if kind in named:
                conductance[:, one, other] = conductance[:, other, one] = -1 / named[kind]
        conductance[:, range(size), range(size)] = -conductance.sum(axis=2)
        conductance[:, outermost, outermost] += 1 / named["R_outer"]

        drive[:, at.get("emitter", air), air] = 1
        drive[:, air, zones] = named.get("gain", 0)
        drive[:, outermost, zones + 1] = 1 / named["R_outer"]
        for node in nodes[:2]:
            diffusion[:, at[node], at[node]] = named[f"drift_{node}"] ** 2
            if self.sun_column is not None:
                drive[:, at[node], zones + 2] = named[f"aperture_{node}"]
        if zones > 1:
            diffusion[:, :zones, :zones] += named["drift_shared"][:, :, None] ** 2
        return np.hstack([named[f"C_{node}"] for node in nodes]), conductance, drive, diffusion
