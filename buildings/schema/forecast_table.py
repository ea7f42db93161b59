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
    temperature_sd_k: float = key(1.0, "Standard deviation of the error, once it has grown.", ge=0)
    sun_sd: float = key(0.25, "The same, as a share of the irradiance.", ge=0)
    gains_sd: float = key(0.30, "The same, as a share of the internal gains.", ge=0)
    full_error_hours: float = key(12.0, "Lead over which errors grow to that; 0 at once.", ge=0)
    temperature_bias_k: float = key(
        0.0, "How much too warm `noisy` is besides, unknown to controllers.", ge=-20, le=20
    )
    sun_noon_sd_w_m2: float | None = key(
        None,
        "In place of `sun_sd` in `noisy`: the error at noon; it follows the sun's height.",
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
