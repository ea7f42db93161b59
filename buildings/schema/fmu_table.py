"""The case table that points at an FMU and maps its variables."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from buildings.points.named import FmuActuator, FmuSensor, PointName
from buildings.tables import Table, key

#: What `cosim init` writes where it could not guess.
UNKNOWN = "?"

Span = tuple[float, float] | Literal["?"]
EnergyReading = Literal["counter", "net_counter", "step"]
Names = Annotated[tuple[str, ...], BeforeValidator(lambda v: (v,) if isinstance(v, str) else v)]


class FmuZone(Table):
    """One zone's variables. It takes heating and cooling commands, or set-points."""

    name: str = key(..., "Shown in results. In a BOPTEST FMU, its name in kpis.json.", min_length=1)
    temperature: str = key(..., "The variable that holds the zone's temperature.")
    heating: str | None = key(None, "The input that sets its heating output.")
    heating_range: Span | None = key(
        None, "That input's values for off and for full output. Default: 0 and its maximum."
    )
    cooling: str | None = key(None, "The input that sets its cooling; it may be the same one.")
    cooling_range: Span | None = key(
        None,
        "Its values for off and full cooling. Default: 0, and a negative minimum or the maximum.",
    )
    heating_setpoint: str | None = key(None, "The input for its heating set-point.")
    cooling_setpoint: str | None = key(None, "The input for its cooling set-point.")
    heating_readback: str | None = key(
        None,
        "The variable that shows the heating command in use. A run stops if it differs from the"
        ' one given; "" checks nothing. Default: `X_y` beside BOPTEST\'s `X_u`.',
    )
    cooling_readback: str | None = key(None, "The same for the cooling command.")
    heat: Names = key((), "Variables that add up to its heat input; a leading - subtracts one.")
    full_kw: float | None = key(None, "Without `heat`: the heat that a full command gives.", gt=0)
    gains_kw: tuple[float, float] | None = key(
        None, "Its internal gains when occupied and when not, for controllers to know."
    )
    gains_input: str | None = key(None, "The input that is to be given those gains.")
    area_m2: float = key(100.0, "Floor area.", gt=0)
    use: str = key("flat", "Which hours of `comfort.occupied` apply.")
    neighbours: Names | None = key(None, "Zones that it touches. Default: all, up to ten zones.")


class FmuWeather(Table):
    """The FMU's inputs that are to be given the weather."""

    outdoor_temperature: str | None = key(None, "The input for the dry-bulb temperature.")
    dew_point: str | None = key(None, "The input for the dew point.")
    global_horizontal: str | None = key(None, "The input for all sunshine on a level surface.")
    direct_normal: str | None = key(None, "The input for the sun's beam.")
    diffuse_horizontal: str | None = key(None, "The input for the sky's diffuse light.")
    south: str | None = key(None, "The input for all sunshine on a south wall.")


class FmuTable(Table):
    """A building as a Functional Mock-up Unit."""

    file: str = key(..., "The FMU. It is code, and runs with your rights.")
    zones: tuple[FmuZone, ...] = key((), "One table for each zone.")
    electric_power: Names = key((), "Powers or energies that add up to HVAC electricity.")
    gas_power: Names = key((), "Powers or energies of gas or another fuel, at `tariff.gas_price`.")
    electric_total: Names = key(
        (), "The FMU's own total of that electricity, to check the bill. Default: from kpis.json."
    )
    gas_total: Names = key(
        (),
        "The FMU's own total of its fuels. Default: from kpis.json, or outputs named like fuels.",
    )
    energy: dict[str, EnergyReading] = key(
        {},
        'What an energy variable holds: a "counter" that never falls, a "net_counter" that may, or'
        ' the last "step". Default: "counter", but "step" in an FMU from EnergyPlus.',
    )
    cop: float | None = key(None, "If no power is mapped: zone heat for each kWh bought.", gt=0)
    units: dict[str, str] = key({}, "Units by variable, where the FMU gives none or a wrong one.")
    values: dict[str, bool | float | str] = key(
        {}, "Parameters and constant inputs by name, in the FMU's own units."
    )
    actuators: dict[PointName, FmuActuator] = key(
        {}, "Inputs for `Action.points`, under names of your own."
    )
    sensors: dict[PointName, FmuSensor] = key(
        {}, "Variables for `Observation.points`, under names of your own."
    )
    weather: FmuWeather = key(FmuWeather(), "Inputs that are given the weather.")
    weather_resource: str | None = key(
        None, 'The weather file inside the FMU, or "" to use `weather`. Default: the one it has.'
    )
    own_control: bool | None = key(
        None,
        "`thermostat` leaves the FMU to its own controller. Default: if every command has an"
        " `_activate` input.",
    )
    own_bounds: bool = key(True, "Comfort bounds that the FMU carries go before `[comfort]`.")
    price: Literal["constant", "dynamic", "highly_dynamic"] | None = key(
        None, "Which of a BOPTEST FMU's prices to use if the case has none. Default: dynamic."
    )
    own_fuel_prices: bool = key(
        False,
        "Bill each fuel at the price and emissions that BOPTEST's resources give it over time."
        " Controllers still plan with `tariff.gas_price`.",
    )
    scenario: str | int | None = key(
        None,
        "A key of BOPTEST's days.json, or a day's number. It sets `start`, `days` and"
        " `settling_days` as BOPTEST does, on standard time.",
    )
    resources_dir: str | None = key(
        None,
        "The folder with BOPTEST's kpis.json, config.json, days.json and Resources, for those that"
        " the FMU lacks. Default: none, or the FMU's folder if there is a `scenario`.",
    )
    interface: Literal["co-simulation", "model-exchange"] | None = key(
        None, "Default: co-simulation if the FMU has it."
    )
    step_s: float | None = key(
        None, "The only step that a co-simulation FMU takes. Default: what it declares.", ge=1e-3
    )
    sample_s: float = key(60.0, "Longest time between two readings of a power.", ge=0.01)
    tolerance: float = key(1e-6, "The solver's relative tolerance in model exchange.", gt=0, lt=1)
    starts_at_zero: bool = key(False, "Its time counts from the run's start, not from 1 January.")
    library_dir: str | None = key(None, "A folder with shared libraries that the FMU needs.")
    time_limit_s: float = key(
        600.0, "An FMU that takes longer for one step is ended.", gt=0, le=1e6
    )

    @property
    def side_files_dir(self) -> Path | None:
        """The folder in which BOPTEST's resources are looked for, besides the FMU itself."""
        if self.resources_dir:
            return Path(self.resources_dir)
        return None if self.scenario is None else Path(self.file).parent

    @field_validator("units", "values", "energy", mode="before")
    @classmethod
    def _with_dots(cls, table: Any) -> Any:
        """TOML and `--set` take the dots of `room.air.T` for nested tables."""
        return dict(_flattened(table, "")) if isinstance(table, Mapping) else table

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [zone.name for zone in self.zones]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise ValueError(f"two zones are named {twice!r}; rename one")
        if self.cop and (self.electric_power or self.gas_power):
            raise ValueError("`cop` stands in for `electric_power` and `gas_power`; keep one way")
        return self


def _flattened(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
