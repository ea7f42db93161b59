"""What a controller is given before a run."""

from dataclasses import dataclass
from typing import Any, ClassVar

from buildings.contracts import Action, Observation, Site
from buildings.forecast import Forecast
from buildings.schema.case import Case, Kind
from buildings.tables import Table
from buildings.timeline import Timeline
from models.building import BuildingModel


@dataclass(frozen=True)
class Briefing:
    """What a controller is told before a run. It holds no weather and no access to the plant.

    Attributes:
        case: The resolved case, with the equipment's nameplates and the tariff.
        site: The zones, and the kind of command that the plant takes.
        timeline: The run's dates and control step, with the warm-up period.
        model: The identified model, or None if the run needs none.
    """

    case: Case
    site: Site
    timeline: Timeline
    model: BuildingModel | None = None


class BaseController:
    """A convenient parent for controllers. Override `act`, and the rest as needed.

    Args:
        briefing: What is known before the run. It is kept as `self.briefing`.
        options: An instance of `Options`, kept as `self.options`. None takes the defaults.
    """

    #: The keys that `[controllers.NAME]` takes in a case.
    Options: ClassVar[type[Table]] = Table
    #: Whether to identify the building first, and put the result in `briefing.model`.
    needs_model: ClassVar[bool] = False
    #: Whether savings are measured against it.
    is_baseline: ClassVar[bool] = False
    #: The kinds of case that it can run; none named means all.
    suits: ClassVar[tuple[Kind, ...]] = ()
    #: Whether `act` is called at each of the plant's steps, and not only at control steps.
    every_plant_step: bool = False

    def __init__(self, briefing: Briefing, options: Any = None) -> None:
        self.briefing = briefing
        self.options: Any = options or self.Options()

    @property
    def model(self) -> BuildingModel:
        """The identified model. Raises AttributeError if the briefing holds none."""
        if self.briefing.model is None:
            raise AttributeError("this controller has no model; set `needs_model = True` on it")
        return self.briefing.model

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        """Return the `Action` that the plant holds until the next call.

        Args:
            observation: The present states, and the flows' means since the last call.
            forecast: The weather, prices and comfort bounds over the horizon. Its first row is the
                present control step.
        """
        raise NotImplementedError
