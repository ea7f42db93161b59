"""Which steps of a horizon are planned as one."""

import numpy as np

from buildings.arrays import Ints
from controllers.blocks.device import Situation

#: The lengths of spans, and the lead from which each is used, both in hours.
SPANS_H = ((1 / 6, 1 / 6), (1 / 4, 1 / 4), (1 / 3, 1 / 3), (1 / 2, 1 / 2), (1, 1), (3, 6))
SAME_K = 0.5  # a bound that moves by less than this in a step is taken as a ramp
PRICE_JUMP = 0.1  # of the typical price: a span ends at a larger change on the hour


def spans_of(situation: Situation, step_h: float, detail_hours: float) -> Ints:
    """Return, for each step, the number of the span that it is merged into.

    Steps within `detail_hours` stand alone. Later spans grow with the lead, and keep to the clock,
    as prices do. None reaches over a jump in a price or a bound, or a demand charge's border. The
    last step before a comfort bound tightens stands alone, since it sets the supply temperature
    and the preheating, and so does the run's last.
    """
    forecast, minutes = situation.forecast, round(60 * step_h)
    steps, now = np.arange(len(forecast)), forecast.time[0]
    lead_h, length = steps * step_h, np.ones(len(forecast), dtype=np.int64)
    for span_h, from_h in SPANS_H:
        if round(60 * span_h) % minutes == 0:
            length[lead_h >= max(from_h, detail_hours) - 1e-9] = round(60 * span_h) // minutes
    of_day = steps + (60 * now.hour + now.minute) // minutes
    begins = of_day % length == 0
    jumps = abs(np.diff(forecast.price)) > PRICE_JUMP * forecast.typical_price
    begins[1:] |= jumps & (of_day[1:] * minutes % 60 == 0)
    for term in situation.peak_terms or ():
        begins[1:] |= np.diff(term.steps)
    lower_k, upper_k = (
        np.diff(bound_c, axis=0) for bound_c in (forecast.lower_c, forecast.upper_c)
    )
    begins[1:] |= ((lower_k < -SAME_K) | (upper_k > SAME_K)).any(axis=1)
    alone = np.append(((lower_k > SAME_K) | (upper_k < -SAME_K)).any(axis=1), False)
    alone |= steps == situation.steps_left - 1
    begins |= alone | np.append(True, alone[:-1])
    return begins.cumsum() - 1
