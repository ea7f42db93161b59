import dataclasses

import pytest

from controllers.base import Briefing
from models.forecasting.disturbances import make_forecaster
from models.plants.factory import make_plant


@pytest.fixture(scope="session")
def setting(model_boundary, small_model):
    """Makes a controller with an observation and a forecast to act on.

    `case` changes the case, `seen` the observation, and other arguments are the options.
    """

    def make(kind, case=None, seen=None, step=0, **options):
        boundary = model_boundary(**case or {})
        briefing = Briefing(boundary.case, boundary.site, boundary.timeline, small_model)
        observation = make_plant(boundary, small_model).reset()
        observation = dataclasses.replace(observation, time=boundary.time[step], **seen or {})
        return kind(briefing, kind.Options(**options)), observation, make_forecaster(boundary)(step)

    return make
