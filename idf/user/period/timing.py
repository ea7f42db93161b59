"""The time step that the engine takes for a model, where objects other than Timestep decide it."""

from idf.user.document import Document, Row

STEPS_PER_HOUR = tuple(steps for steps in range(1, 61) if 60 % steps == 0)
DEFAULT_STEPS = 4  #: The engine takes this many an hour without a Timestep object.
BLANK_STEPS = 6  #: It takes this many if the object's field is blank.
FINITE_DIFFERENCE_STEPS = 20  #: It takes at least this many with finite-difference conduction.


def hourly_override(document: Document) -> Row | None:
    """Return the PerformancePrecisionTradeoffs object that forces hourly steps, if there is one."""
    rows = document.all("PerformancePrecisionTradeoffs")
    return next((row for row in rows if row["override_mode"].lower().startswith("mode")), None)


def native_steps_per_hour(document: Document) -> int:
    """Return the steps an hour that the engine takes for `document` as it is written."""
    if hourly_override(document):
        return 1
    given = [
        r.number("number_of_timesteps_per_hour", BLANK_STEPS) for r in document.all("Timestep")
    ]
    wanted = max(given[0] if given else DEFAULT_STEPS, _min_steps(document))
    return min(STEPS_PER_HOUR, key=lambda steps: abs(steps - wanted))


def engine_steps_per_hour(document: Document, plant_steps: int) -> int:
    """Return the least multiple of `plant_steps` an hour that the engine takes for `document`."""
    least = _min_steps(document)
    return min(steps for steps in STEPS_PER_HOUR if steps >= least and steps % plant_steps == 0)


def set_steps_per_hour(document: Document, steps: int) -> None:
    """Make the engine take `steps` an hour, switching off an override that would not let it."""
    document.single("Timestep")["number_of_timesteps_per_hour"] = steps
    if steps > 1 and (override := hourly_override(document)):
        override["override_mode"] = "Normal"


def _min_steps(document: Document) -> int:
    algorithms = (row["algorithm"].lower() for row in document.all("HeatBalanceAlgorithm"))
    return FINITE_DIFFERENCE_STEPS if "conductionfinitedifference" in algorithms else 1
