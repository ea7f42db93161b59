"""Groups of zones that a plan moves together, chosen from the model."""

import functools
from dataclasses import dataclass

import numpy as np
import scipy
from scipy import sparse

from buildings.arrays import Floats, Ints
from models.zone_model import GAINS, OUTDOOR, SUN, ZoneModel

# A six-hour change in each disturbance, of a size that a day brings. Zones that answer them alike
# need heat at the same times.
_PROBE_HOURS, _PROBE_OUTDOOR_K, _PROBE_SUN_KW_M2 = 6, 15.0, 0.15


@dataclass(frozen=True)
class Groups:
    """The group that each zone belongs to (`of_zone`), and its `share` of that group.

    A share follows the zone's heat capacity, so shared heat warms all alike.
    """

    of_zone: Ints
    share: Floats

    @property
    def count(self) -> int:
        return int(self.of_zone.max()) + 1

    @functools.cached_property
    def members(self) -> sparse.csr_array:
        """A matrix of (zones, groups), with a one where the zone belongs to the group."""
        zones = np.arange(len(self.of_zone))
        return sparse.csr_array((np.ones(len(zones)), (zones, self.of_zone)))

    def sum(self, by_zone: Floats) -> Floats:
        """Return each group's sum. The last axis of `by_zone` runs over the zones."""
        return by_zone @ self._summing

    @functools.cached_property
    def _summing(self) -> sparse.csr_array | Floats:
        """A small matrix multiplies ten times sooner when it is dense."""
        return self.members.toarray() if np.prod(self.members.shape) < 5000 else self.members

    def mean(self, by_zone: Floats) -> Floats:
        """Return each group's mean over the last axis, weighted by `share`."""
        return self.sum(by_zone * self.share)

    def max(self, by_zone: Floats) -> Floats:
        """Return each group's maximum over the last axis."""
        order = np.argsort(self.of_zone, kind="stable")
        starts = np.searchsorted(self.of_zone[order], np.arange(self.count))
        return np.maximum.reduceat(by_zone[..., order], starts, axis=-1)

    def project(self, model: ZoneModel) -> tuple[sparse.csr_array, ...]:
        """The model's A, B and K for the groups' mean response to the groups' heat."""
        shares = sparse.diags_array(self.share) @ self.members
        layers, size = sparse.eye_array(model.layers), model.layers * model.zones
        mean, spread = sparse.kron(layers, shares.T), sparse.kron(layers, self.members)
        # Averaging the plain form keeps a Kalman gain, which differs by zone, out of the response.
        a, b, _ = model.closed
        a, b = (mean @ a[:size, :size] @ spread).tocsr(), (mean @ b[:size] @ shares).tocsr()
        k = mean @ model.k[:size] @ self.members
        parts = [sparse.csr_array(m) for m in (a - k @ a[: self.count], b - k @ b[: self.count], k)]
        for part in parts:
            part.data[abs(part.data) < 1e-12] = 0  # what cancels must not fill the plan's matrix
            part.eliminate_zeros()
        return tuple(parts)


def choose_groups(model: ZoneModel, uses: list[str], count: int, step_h: float) -> Groups:
    """Cluster the zones by how they respond to the weather.

    There are at most `count` groups, or one for each use if there are more uses. `uses` names each
    zone's use, and uses never mix. `step_h` is the model's step in hours.
    """
    of_zone = np.arange(model.zones)
    if count < model.zones:
        sources = [OUTDOOR, *range(SUN.start, SUN.stop)]
        changes = np.zeros((round(_PROBE_HOURS / step_h), GAINS.start + model.zones, len(sources)))
        changes[:, sources, range(len(sources))] = _PROBE_SUN_KW_M2
        changes[:, OUTDOOR, 0] = _PROBE_OUTDOOR_K
        names, use_of_zone = np.unique(uses, return_inverse=True)
        traits = np.column_stack([model.response(changes)[-1], 1e6 * use_of_zone])
        tree = scipy.cluster.hierarchy.linkage(traits, "ward")
        of_zone = scipy.cluster.hierarchy.fcluster(tree, max(count, len(names)), "maxclust") - 1
    capacity = 1 / model.reaction[1]
    return Groups(of_zone.astype(np.int64), capacity / np.bincount(of_zone, capacity)[of_zone])
