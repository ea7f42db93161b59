import numpy as np
import psutil
import pytest

import cosim
from idf import rewinding

pytestmark = pytest.mark.skipif(not rewinding.POSSIBLE, reason="engines fork only on Linux")


@pytest.fixture
def case(small_case):
    return small_case(settling_days=0, plant__steps_per_hour=6, plant__warmup_days=1)


def run(simulation, output, steps=None):
    temps_c = [simulation.reset().zone_temp_c]
    while not simulation.finished and len(temps_c) != steps:
        action = cosim.Action(output, supply_setpoint_c=45, battery_kw=1)
        temps_c.append(simulation.step(action).zone_temp_c)
    return np.array(temps_c)


def test_a_reset_forgets_the_run_before_without_a_new_engine(case):
    before = psutil.Process().children(recursive=True)
    with cosim.Simulation(case) as simulation:
        first, engines = run(simulation, 0.2), psutil.Process().children()
        assert not np.allclose(run(simulation, 0.9, steps=30), first[:30])
        np.testing.assert_array_equal(run(simulation, 0.2), first)
        assert psutil.Process().children() == engines
        copies = psutil.Process().children(recursive=True)
    assert not [each for each in copies if each not in before and each.is_running()]


def test_a_crash_after_a_reset_is_an_error_and_the_next_reset_starts_anew(case):
    with cosim.Simulation(case) as simulation:
        first = run(simulation, 0.2, steps=5)
        psutil.Process(simulation._plant.engine.pid).kill()
        with pytest.raises(cosim.RunError, match="ended by signal 9"):
            simulation.step(cosim.Action(0.2))
        np.testing.assert_array_equal(run(simulation, 0.2, steps=5), first)
