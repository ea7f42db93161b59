import dataclasses

import pytest

from controllers.base import Briefing
from cosim.plants import make_plant
from models.forecasting import make_forecaster


@pytest.fixture(scope="session")
def setting(model_world, small_model):
    """Makes a controller with an observation and a forecast to act on.

    `case` changes the case, `seen` the observation, and other arguments are the options.
    """

    def make(kind, case=None, seen=None, step=0, **options):
        world = model_world(**case or {})
        briefing = Briefing(world.case, world.site, world.timeline, small_model)
        observation = make_plant(world, small_model).reset()
        observation = dataclasses.replace(observation, time=world.time[step], **seen or {})
        return kind(briefing, kind.Options(**options)), observation, make_forecaster(world)(step)

    return make
