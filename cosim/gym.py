"""Any case with thermal zones as a Gymnasium environment. Importing this registers them."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from buildings.contracts import Action
from buildings.errors import InputError
from buildings.schema.loading import CaseLike, bundled_cases, load_case
from cosim.policy import FEATURE_LIMIT, LOOKAHEAD_HOURS, Encoding
from cosim.simulation import FORECASTS_KEPT, Simulation

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'Environments need Gymnasium: python -m pip install "building-cosim[gym]"'
    ) from error

Vector = NDArray[np.float32]


class _Episodes(Simulation):
    """A simulation that takes checked actions and gives features, so that it need copy nothing.

    Forecasts do not depend on actions. Their features are made many steps at a time, which is
    several times quicker than between two steps of an engine.
    """

    def __init__(self, case: CaseLike, lookahead_hours: int) -> None:
        super().__init__(case)
        self.encoding = Encoding(self.briefing, lookahead_hours)

    def take(self, action: Action) -> None:
        """Hold `action` for one control step."""
        self._advance((action, time.perf_counter() - self._asked_at))

    def features(self) -> Vector:
        """Return the present features. At the run's end, the last step's forecast stands."""
        step, steps = self._recorder.steps, self._boundary.timeline.steps
        if step % FORECASTS_KEPT == 0 and step < steps:
            block = range(step, min(step + FORECASTS_KEPT, steps))
            self._foreseen = self.encoding.foreseen([self._forecast_at(each) for each in block])
        row = self._foreseen[min(step, steps - 1) % FORECASTS_KEPT]
        return self.encoding.completed(row, self._observation)


class BuildingEnv(gymnasium.Env[Vector, Vector]):
    """A case with thermal zones as a Gymnasium environment.

    An episode is the case's warm-up period and scored days, one control step at a time. Actions run
    from -1 to 1, and observations are scaled to lie near that range. `action_names` and
    `observation_names` name their entries.

    Args:
        case: A bundled case's name, the path of a case file, a mapping of keys, or a `Case`.
        overrides: Values for dotted case keys, such as `{"days": 2}`.
        discomfort_price: The penalty, in the tariff's currency, for each K·h of discomfort as a
            mean over zones, and for each kWh that the car or the hot water falls short.
        lookahead_hours: The hours of forecast in an observation, at most the case's horizon.
        render_mode: Accepted for Gymnasium's sake. Nothing is rendered.

    Raises:
        InputError: The case has no thermal zones, or cannot be used.
    """

    def __init__(
        self,
        case: CaseLike,
        overrides: Mapping[str, Any] | None = None,
        *,
        discomfort_price: float = 10.0,
        lookahead_hours: int = LOOKAHEAD_HOURS,
        render_mode: None = None,
    ) -> None:
        self._case = case = load_case(case, overrides)
        if not case.has_zones:
            raise InputError(f"{case.name}: has no thermal zones, so it is no environment.")
        self._simulation = _Episodes(case, lookahead_hours)
        self._encoding, self._discomfort_price = self._simulation.encoding, discomfort_price
        self.action_names = self._encoding.action_names
        self.observation_names = self._encoding.feature_names
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(self.action_names),))
        shape = (len(self.observation_names),)
        self.observation_space = gymnasium.spaces.Box(-FEATURE_LIMIT, FEATURE_LIMIT, shape)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        """Start an episode, and return its first observation and an empty `info`.

        Args:
            seed: The case's seed, as `--seed` sets it. Without one, the first episode has the
                case's own and later ones a new draw.
            options: `{"start": DATE}` moves this episode's first scored day.

        Raises:
            InputError: `options` holds another key, or the case cannot run on that date.
        """
        if unknown := set(options or ()) - {"start"}:
            raise InputError(f"reset takes the option 'start', and not {unknown.pop()!r}")
        if seed is None and self._np_random is None:
            seed = self._case.seed
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**31)) if seed is None else seed
        start = (options or {}).get("start", self._case.start)
        self._simulation.reset(seed=seed, start=start)
        return self._simulation.features(), {}

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        """Hold `action`, one number from -1 to 1 for each of `action_names`, for a control step.

        Returns:
            The observation, the reward, `terminated` (always False), `truncated` (True at the
            episode's end) and `info`. The reward is minus the step's bill and penalties. `info`
            holds the step's `cost`, `discomfort_kh` and `shortfall_kwh`, and at the end also
            `scores`, the KPIs that `bench` would give.

        Raises:
            InputError: The action has the wrong shape or holds NaN.
            RunError: No episode is running, or the plant failed.
        """
        simulation = self._simulation
        try:
            commands = self._encoding.action(action)
        except ValueError as error:
            raise InputError(f"the action {error}") from None
        simulation.take(commands)
        info: dict[str, Any] = simulation.step_scores()
        penalised = info["discomfort_kh"] + info["shortfall_kwh"]
        reward = -info["cost"] - self._discomfort_price * penalised
        if simulation.finished:
            info["scores"] = simulation.scores()
        return simulation.features(), reward, False, simulation.finished, info

    def close(self) -> None:
        """End the engine's process, if there is one. `reset` starts another."""
        self._simulation.close()


gymnasium.register("cosim/Building-v0", f"{__name__}:BuildingEnv")
for _name in bundled_cases():
    if load_case(_name).has_zones:
        gymnasium.register(f"cosim/{_name}-v0", f"{__name__}:BuildingEnv", kwargs={"case": _name})
