"""The case table that points at a running BOPTEST service."""

from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import field_validator, model_validator

from buildings.points.named import FmuActuator, FmuSensor, PointName
from buildings.schema.fmu_table import FmuZone, Names
from buildings.tables import Table, key


class BoptestTable(Table):
    """A test case of a service that has BOPTEST's REST API."""

    url: str = key(..., "The service's address, such as `http://127.0.0.1:8000`.")
    testcase: str = key(..., "The name of the test case there.", min_length=1)
    zones: tuple[FmuZone, ...] = key(
        (), "One table for each zone. Default: what `cosim init` would propose."
    )
    electric_power: Names = key((), "Measurements that add up to HVAC electricity.")
    gas_power: Names = key((), "Measurements of gas or another fuel.")
    fuels: dict[str, Literal["gas", "district_heating", "biomass", "solar_thermal"]] = key(
        {}, "The fuel of each of `gas_power`, whose price and emissions it gets. Default: gas."
    )
    units: dict[str, str] = key({}, "Units by point, where the service gives none or a wrong one.")
    values: dict[str, float] = key(
        {}, "Inputs that are held while a controller commands the zones."
    )
    actuators: dict[PointName, FmuActuator] = key(
        {}, "Inputs for `Action.points`, under names of your own."
    )
    sensors: dict[PointName, FmuSensor] = key(
        {}, "Measurements for `Observation.points`, under names of your own."
    )
    own_bounds: bool = key(True, "The service's comfort bounds go before `[comfort]`.")
    price: Literal["constant", "dynamic", "highly_dynamic"] | None = key(
        None, "Which of the service's prices to use if the case has none. Default: dynamic."
    )
    scenario: str | int | None = key(
        None,
        "A `time_period` of one of BOPTEST's own test cases, or a day's number. It sets `start`,"
        " `days` and `settling_days` as BOPTEST does, on standard time.",
    )
    time_limit_s: float = key(600.0, "The longest wait for one answer.", gt=0, le=1e6)

    @field_validator("url")
    @classmethod
    def _plain_address(cls, url: str) -> str:
        parts = urlsplit(url := url.strip())
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError("must be an address such as http://127.0.0.1:8000")
        if parts.username is not None or parts.query or parts.fragment:
            raise ValueError(
                "is stored with the results, so it takes no password or query; put a token in the"
                " environment variable BOPTEST_TOKEN"
            )
        return url.rstrip("/")

    @model_validator(mode="after")
    def _fuels_are_billed(self) -> Self:
        if unbilled := sorted(self.fuels.keys() - set(self.gas_power)):
            raise ValueError(f"`fuels` names {unbilled[0]!r}; add it to `gas_power`")
        return self
