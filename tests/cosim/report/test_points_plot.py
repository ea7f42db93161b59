import numpy as np
import pandas as pd

from cosim.report.signals import held_between_gaps


def test_a_command_for_one_step_is_drawn_to_the_steps_end():
    hours = pd.date_range("2018-01-01", periods=3, freq="h")
    trace = held_between_gaps(pd.Series([5.0, np.nan, 7.0], hours))
    assert [stamp[-5:-3] for stamp in trace["x"]] == ["00", "01", "01", "02", "03", "03"]
    np.testing.assert_array_equal(trace["y"], [5, 5, np.nan, 7, 7, np.nan])
