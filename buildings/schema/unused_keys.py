"""Keys that a kind of case cannot honour. They are refused, so that none is ignored."""

import operator
from collections.abc import Mapping

from buildings.errors import InputError
from buildings.schema.case import Case
from buildings.tariff.charges import Charges
from buildings.tariff.tariff_table import Tariff

#: Dotted keys that must keep their defaults, by the reason.
Unused = Mapping[str, tuple[str, ...]]

ZONE_KEYS = (
    *("building", "comfort", "heat_pump", "tank", "identification", "plant.warmup_days"),
    *("tariff.bill_base_load", "tariff.gas_price", "tariff.gas_kg_per_kwh"),
)
WITHOUT_ZONES: Unused = {"it has no thermal zones": ZONE_KEYS}
WITHOUT_ONE_METER: Unused = {
    "its buildings share no meter": (
        *("demand_response", "tariff.grid_limit_kw", "tariff.demand_charge_per_kw"),
        *(f"tariff.{name}" for name in ("file", "day_ahead_hour", *Charges.model_fields)),
    )
}
UNUSED_BY_HOUSE = ("building", "plant.warmup_days")
SIZES_OF_NOISE = tuple(
    f"forecast.{name}" for name in ("sun_sd", "gains_sd", "correlation_hours", "calibration_file")
)
FORMS_OF_NOISE = (
    *("forecast.temperature_sd_k", "forecast.temperature_bias_k", "forecast.full_error_hours"),
    *("forecast.sun_noon_sd_w_m2", "forecast.gains_limit"),
)
LEARNED_ERRORS: Unused = {
    "a learned forecast makes its own errors, unlike --forecast noisy": (
        *SIZES_OF_NOISE,
        *FORMS_OF_NOISE,
    )
}


def refuse_changed(case: Case, *tables: Unused) -> None:
    """Raise InputError if `case` changes the default of any key in `tables`."""
    # Monthly charges set this key themselves, so it is not the user's doing.
    defaults = Case(tariff=Tariff(bill_base_load=case.tariff.is_monthly))
    for reason, keys in (item for table in tables for item in table.items()):
        for key in keys:
            if (read := operator.attrgetter(key))(case) != read(defaults):
                raise InputError(
                    f"{case.name}: {key}: this {case.kind} case has no use for it, because"
                    f" {reason}. Remove it."
                )
