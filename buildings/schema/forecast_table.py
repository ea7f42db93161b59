"""The case table that says how well controllers know the future."""

from typing import Any, Literal

from pydantic import field_validator

from buildings.tables import Table, key

Disturbance = Literal["temperature", "sun", "gains"]


class ForecastChoice(Table):
    """What controllers are told of the future. Schedules, and a building's prices, are known."""

    kind: Literal["perfect", "noisy", "persistence", "learned"] = key(
        "perfect",
        "`noisy` adds seeded errors; `persistence` repeats the last 24 hours; `learned` comes from"
        " models fitted on earlier days, in cases without thermal zones.",
    )
    errors: tuple[Disturbance, ...] = key(
        ("temperature", "sun", "gains"), "The disturbances that are forecast wrongly."
    )
    temperature_sd_k: float = key(
        1.0, "The standard deviation of the temperature's error, once it has grown in full.", ge=0
    )
    sun_sd: float = key(
        0.25, "The standard deviation of the sun's error, as a share of the irradiance.", ge=0
    )
    gains_sd: float = key(
        0.30, "The standard deviation of the internal gains' error, as a share of them.", ge=0
    )
    full_error_hours: float = key(
        12.0,
        "The lead over which the errors grow to their full size. With 0 they start at it.",
        ge=0,
    )
    temperature_bias_k: float = key(
        0.0,
        "A steady error that `noisy` adds to the temperature, unknown to controllers.",
        ge=-20,
        le=20,
    )
    sun_noon_sd_w_m2: float | None = key(
        None,
        "The standard deviation of the sun's error at noon, which `noisy` then uses in place of"
        " `sun_sd`. It follows the sun's height.",
        ge=0,
    )
    gains_limit: float | None = key(None, "Largest error of the gains, as a share.", ge=0)
    correlation_hours: float = key(
        6.0, "Lag at which an error's correlation is 1/e; 0 for none.", ge=0
    )
    calibration_file: str | None = key(
        None, "Past forecasts and observations, which then set the temperature and sun errors."
    )

    @field_validator("errors", mode="before")
    @classmethod
    def _from_words(cls, errors: Any) -> Any:
        """Take "sun" or "temperature+sun" too, so that a sweep can list them."""
        if not isinstance(errors, str):
            return errors
        return {"all": ("temperature", "sun", "gains"), "none": ()}.get(errors, errors.split("+"))
