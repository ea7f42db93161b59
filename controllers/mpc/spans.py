"""Which steps of a horizon are planned as one."""

import numpy as np

from buildings.arrays import Ints
from controllers.blocks.device import Situation

MAX_SPAN_HOURS = 1.0
#: A span is at most this share of the time until it begins.
LEAD_SHARE = 1.0


def spans_of(situation: Situation, step_h: float, detail_hours: float) -> Ints:
    """Return, for each step, the number of the span that it is merged into.

    Steps within `detail_hours` stand alone. Later spans grow with the lead, and keep to the clock,
    as prices do. The last step before a comfort bound tightens stands alone too, since it sets the
    supply temperature and the preheating, and so does the run's last.
    """
    forecast, per_hour = situation.forecast, max(round(MAX_SPAN_HOURS / step_h), 1)
    steps, now = np.arange(len(forecast)), forecast.time[0]
    lengths = np.flatnonzero(per_hour % np.arange(1, per_hour + 1) == 0) + 1
    allowed = np.where(steps * step_h < detail_hours, 1, np.maximum(LEAD_SHARE * steps, 1))
    length = lengths[np.searchsorted(lengths, allowed, side="right") - 1]
    begins = (steps + round(now.minute / 60 / step_h)) % length == 0
    tighter = (np.diff(forecast.lower_c, axis=0) > 0) | (np.diff(forecast.upper_c, axis=0) < 0)
    alone = np.append(tighter.any(axis=1), False) | (steps == situation.steps_left - 1)
    begins |= alone | np.append(True, alone[:-1])
    return begins.cumsum() - 1
