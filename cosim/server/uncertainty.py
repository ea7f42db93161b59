"""The scenarios of forecast error, with the hourly autoregressive models that BOPTEST uses."""

import numpy as np
import scipy

from buildings.arrays import Floats

LEVELS = ("none", "low", "medium", "high")
MAX_HORIZON_S = 48 * 3600
#: The first error's centre and scale, the share that an hour keeps, and the centre and scale of
#: what it adds. Temperature errors are normal and in K; those of the sun are Laplace's, in W/m².
_MODELS = {
    "TDryBul": {
        "low": (0, 0.6, 0.92, 0, 0.4),
        "medium": (0.15, 1.2, 0.93, 0, 0.6),
        "high": (-0.58, 1.5, 0.95, -0.015, 0.7),
    },
    "HGloHor": {
        "low": (4.44, 57.42, 0.62, 1.86, 45.64),
        "medium": (15.02, 122.6, 0.63, 4.44, 91.97),
        "high": (32.09, 119.94, 0.67, 10.63, 87.44),
    },
}
_SUN_SHARES = 0.2, 2.0


def with_error(name: str, level: str, time_s: Floats, values: Floats, seed: int) -> Floats:
    """Return the `values` of the point `name` at `time_s`, less an error of the size `level`.

    The error is drawn anew in each hour of the test. The sun stays within a fifth and twice itself.
    """
    first_s = int(time_s[0] // 3600 * 3600)
    hours_s = np.arange(first_s, time_s[-1] + 3601, 3600)
    random = np.random.RandomState(seed + first_s)  # the generator behind BOPTEST's seeds
    draw = random.normal if name == "TDryBul" else random.laplace
    centre, scale, kept, *added = _MODELS[name][level]
    shocks = np.append(draw(centre, scale), draw(added[0], added[1], len(hours_s) - 1))
    told = values - np.interp(time_s, hours_s, scipy.signal.lfilter([1], [1, -kept], shocks))
    return told if name == "TDryBul" else np.clip(told, *np.outer(_SUN_SHARES, values))
