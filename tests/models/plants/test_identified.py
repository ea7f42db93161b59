import numpy as np

from buildings.contracts import Action
from models.plants.factory import make_boundary


class Script:
    """The same commands, whatever happens."""

    def act(self, observation, forecast):
        hour = observation.time.hour
        return Action(0.1 + 0.2 * (hour % 6 < 2), supply_setpoint_c=35 + hour % 8, grid_target_kw=0)


def test_the_model_as_plant_draws_what_the_engine_draws(small_case, small_model, closed_loop):
    engine, model = (
        closed_loop(
            make_boundary(small_case(plant__kind=kind, plant__warmup_days=12)),
            Script(),
            small_model,
        )
        for kind in ("energyplus", "model")
    )
    np.testing.assert_allclose(model["hvac_kw"].sum(), engine["hvac_kw"].sum(), rtol=0.1)
    np.testing.assert_allclose(model["tank_temp_c"], engine["tank_temp_c"], atol=0.5)
    assert abs(model["zone_temp_c"] - engine["zone_temp_c"]).mean() < 1.0
