import copy
import json

import numpy as np
import pytest

from buildings.errors import InputError
from buildings.schema.loading import case_toml, load_case
from buildings.tariff.billing import by_charge
from buildings.tariff.tariff_table import Tariff
from buildings.tariff.urdb import read_urdb

ZEROS = [[0] * 24 for _ in range(12)]
EVENINGS = [[int(16 <= hour < 21) for hour in range(24)] for _ in range(12)]
FLAT = {
    "energyratestructure": [[{"rate": 0.1}]],
    "energyweekdayschedule": ZEROS,
    "energyweekendschedule": ZEROS,
}
DEMAND = {"flatdemandstructure": [[{"rate": 10}]], "flatdemandmonths": [0] * 12}


def tiers(unit, *edges):
    listed = [{"rate": 0.2 - 0.03 * n, "max": edge, "unit": unit} for n, edge in enumerate(edges)]
    return [*listed, {"rate": 0.05, "adj": 0.01, "unit": unit}]


def pysam_bills(record, load_kw):
    tools = pytest.importorskip("PySAM.UtilityRateTools")
    model = pytest.importorskip("PySAM.Utilityrate5").new()
    rates = tools.URDBv8_to_ElectricityRates(json.loads(json.dumps(record)))
    model.ElectricityRates.assign({"rate_escalation": [0], "ur_yearzero_usage_peaks": [0] * 12})
    model.ElectricityRates.assign(rates)
    model.Lifetime.assign(
        {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0}
    )
    model.SystemOutput.assign({"gen": np.maximum(-load_kw, 0).tolist(), "degradation": [0]})
    model.Load.load = np.maximum(load_kw, 0).tolist()
    model.execute()
    return np.array(model.Outputs.year1_monthly_utility_bill_w_sys)


# PySAM's totals, and the fixed charges in the old spelling that it passes over.
@pytest.mark.parametrize(
    ("name", "scale", "total"),
    [
        ("pge_e19_secondary", 1, 285983.85),
        ("sce_tou8_d", 1, 308844.40),
        ("xcel_co_ptou", 1, 109621.83 + 12 * 322),
        ("nipsco_gs_large_tiers", 1, 147042.50 + 12 * 954.5),
        ("wallingford_ratchet", 1, 142643.93 + 12 * 275),
        ("pge_e1_residential_tiers", 1 / 200, 2095.35),
    ],
)
def test_real_records_give_the_known_bills(shared_data, year_bills, office_kw, name, scale, total):
    tariff = Tariff(file=str(shared_data / "tariffs" / f"{name}.json"))
    billed = sum(month.total for month in year_bills(tariff, scale * office_kw))
    assert billed == pytest.approx(total, abs=0.01)


BLOCKS_WITH_STEPS = [
    {"rate": 0, "max": 200, "unit": "kWh/kW"},
    {"rate": 0.15, "max": 3000, "unit": "kWh"},
    {"rate": 0.12, "max": 30000, "unit": "kWh"},
    {"rate": 0.09, "max": 1e6, "unit": "kWh"},
    {"rate": 0.03, "max": 300, "unit": "kWh/kW"},
    {"rate": 0.02, "unit": "kWh/kW"},
]
LIKE_PYSAM = {
    **{
        unit: DEMAND | {"energyratestructure": [tiers(unit, *edges)]}
        for unit, edges in {
            "kWh": (20000, 60000),
            "kWh daily": (700, 2000),
            "kWh/kW": (100, 250),
            "kWh/kW daily": (3, 8),
        }.items()
    },
    "steps in blocks": DEMAND | {"energyratestructure": [BLOCKS_WITH_STEPS]},
    "tiers by time": {
        "energyratestructure": [tiers("kWh", 30000), [{"rate": 0.3, "max": 30000}, {"rate": 0.4}]],
        "energyweekdayschedule": EVENINGS,
    },
    "tiered demand by time": {
        "demandratestructure": [[{"rate": r, "max": 120}, {"rate": 9, "adj": r}] for r in (1, 5)],
        "demandweekdayschedule": EVENINGS,
        "demandweekendschedule": ZEROS,
    },
    "monthly minimum": {"mincharge": 5000, "minchargeunits": "$/month"},
    "yearly minimum": {"mincharge": 90000, "minchargeunits": "$/year"},
    "yearly fixed": {"fixedchargefirstmeter": 600, "fixedchargeunits": "$/year"},
}


@pytest.mark.parametrize("fields", LIKE_PYSAM.values(), ids=LIKE_PYSAM)
def test_each_month_agrees_with_pysam(from_record, year_bills, rough_kw, fields):
    billed = [month.total for month in year_bills(from_record(FLAT | fields), rough_kw)]
    np.testing.assert_allclose(billed, pysam_bills(FLAT | fields, rough_kw), rtol=1e-6)


def test_a_binding_ratchet_agrees_with_pysam(from_record, year_bills, rough_kw):
    """Where it does not bind, PySAM bills 80 % of the month's own peak, which is wrong."""
    record = FLAT | DEMAND | {"lookbackpercent": 0.8, "lookbackrange": 3}
    billed = [month.total for month in year_bills(from_record(record), rough_kw)]
    np.testing.assert_allclose(billed[8:], pysam_bills(record, rough_kw)[8:], rtol=1e-6)


@pytest.mark.parametrize("rule", ["Net Metering", "Net Billing Instantaneous"])
def test_exports_agree_with_pysam(from_record, year_bills, rough_kw, rule):
    sell = {"sell": 0.04} if "Billing" in rule else {}
    record = FLAT | {"dgrules": rule, "energyratestructure": [[{"rate": 0.1} | sell]]}
    load_kw = rough_kw - 60  # the winter months have a surplus
    billed = [month.total for month in year_bills(from_record(record), load_kw)]
    np.testing.assert_allclose(billed, pysam_bills(record, load_kw), atol=1e-4)


@pytest.mark.parametrize(
    ("fields", "billing_kw"),
    [
        ({"demandratchetpercentage": [0.5] * 3 + [0.9] * 9}, [100, 200, 100, 180]),
        ({"lookbackpercent": 0.5, "lookbackmonths": [True] + [False] * 11}, [100, 200, 50, 50]),
        (
            {"lookbackpercent": 0.5, "lookbackrange": 1},
            [100, 200, 100, 10],
        ),
    ],
)
def test_ratchets_by_hand(from_record, year_bills, fields, billing_kw):
    load_kw = np.repeat([100, 200, 10, 10], 24 * np.array([31, 28, 31, 30]))
    months = year_bills(from_record(FLAT | DEMAND | fields), load_kw)
    assert [m.charges["flat_demand"] / 10 for m in months] == pytest.approx(billing_kw)


def test_the_bulk_downloads_spelling(from_record, year_bills):
    record = {
        "energyRateStrux": [{"energyRateTiers": [{"rate": "0.1"}]}],
        "energyWeekdaySched": ZEROS,
        "energyWeekendSched": ZEROS,
        "flatDemandStrux": [{"flatDemandTiers": [{"adj": 10}]}],
        "flatDemandMonths": [0] * 12,
        "fixedChargeFirstMeter": 2,
        "fixedChargeUnits": "$/day",
        "demandReactPwrCharge": 0.5,
    }
    tariff = from_record([record])
    charges = by_charge(year_bills(tariff, [5] * 744))
    assert [charges[n] for n in ("energy", "flat_demand", "fixed")] == pytest.approx([372, 50, 62])
    assert "reactive power" in tariff.record.notes[0]


def test_a_fixed_charge_in_both_spellings_counts_once(from_record, year_bills):
    fields = {"fixedmonthlycharge": 31, "fixedchargefirstmeter": 1, "fixedchargeunits": "$/day"}
    assert year_bills(from_record(FLAT | fields), [0] * 744)[0].total == pytest.approx(31)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"energyweekendschedule": None}, "energyweekendschedule: is missing"),
        ({"energyweekdayschedule": EVENINGS}, r"energyweekdayschedule\[0\]\[16\]: names period 1"),
        ({"energyweekdayschedule": ZEROS[:11]}, "energyweekdayschedule: must list 12 months"),
        ({"energyweekdayschedule": [*ZEROS[:11], [0]]}, "energyweekdayschedule: must list"),
        (
            {"energyratestructure": [[{"rate": "ten"}]]},
            r"\[0\]\[0\].rate: must be a number",
        ),
        ({"energyratestructure": [tiers("kWh", 9, 5)]}, r"structure\[0\], max: .* must rise"),
        ({"energyratestructure": [tiers("therms", 9)]}, r"\[0\]\[0\].unit: 'therms'"),
        ({"energyratestructure": [[{"rate": 1, "unit": "MWh"}]]}, r"\[0\]\[0\].unit: 'MWh'"),
        ({"energyratestructure": [[]]}, r"structure\[0\]: has no tier"),
        ({"energyratestructure": None}, "energyratestructure: is missing"),
        (DEMAND | {"flatdemandmonths": [1] * 12}, r"flatdemandmonths\[0\]: names period 1"),
        (DEMAND | {"lookbackpercent": 80}, "lookbackpercent: must be a fraction"),
        ({"mincharge": 1, "minchargeunits": "$/week"}, "minchargeunits"),
    ],
)
def test_a_broken_record_is_refused_with_its_field(tmp_path, fields, named):
    (path := tmp_path / "rate.json").write_text(json.dumps(copy.deepcopy(FLAT) | fields))
    with pytest.raises(InputError, match=named):
        read_urdb(path)


def test_a_resolved_case_opens_without_its_tariff_file(tmp_path):
    (path := tmp_path / "rate.json").write_text(json.dumps(FLAT | DEMAND))
    case = load_case("battery", {"tariff.file": path})
    (saved := tmp_path / "case.toml").write_text(case_toml(case))
    path.unlink()
    assert load_case(saved) == case
    assert not load_case(saved, {"tariff.file": None}).tariff.is_monthly
    with pytest.raises(InputError, match="no such file"):
        load_case(saved, {"tariff.file": tmp_path / "other.json"})


@pytest.mark.parametrize(("unit", "kw"), [("kWh/hp", 0.7457), ("kWh/kVA", 1.0)])
def test_tiers_for_each_hp_or_kva_by_hand(from_record, year_bills, unit, kw):
    tariff = from_record(FLAT | {"energyratestructure": [tiers(unit, 100)]})
    (january,) = year_bills(tariff, np.full(744, 10.0))
    first_kwh = 100 * 10 / kw
    assert january.total == pytest.approx(first_kwh * 0.2 + (7440 - first_kwh) * 0.06)


@pytest.mark.parametrize(
    ("record", "said"),
    [
        (DEMAND, "a kWh costs nothing"),
        (FLAT | {"energyratestructure": [[{"rate": None, "unit": "kWh"}]]}, "has no rate"),
        (FLAT | {"flatdemandmonths": [0] * 12}, "no flatdemandstructure"),
        (FLAT | {"servicetype": "Delivery"}, "leaves out the energy itself"),
        (FLAT | {"country": "MEX"}, "names no currency"),
    ],
)
def test_what_a_record_lacks_is_noted(from_record, record, said):
    (note,) = from_record(record).record.notes
    assert said in note


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (json.dumps(FLAT | {"fixedchargefirstmetre": 9}), "Did you mean 'fixedchargefirstmeter'"),
        (json.dumps(FLAT | {"demandweekdayschedule": EVENINGS}), "demandratestructure: is missing"),
        (f"{json.dumps(FLAT)}\n{json.dumps(FLAT)}", "holds several records"),
    ],
    ids=["misspelt", "schedule alone", "a record a line"],
)
def test_a_refusal_names_its_cause(tmp_path, text, said):
    (tmp_path / "rate.json").write_text(text)
    with pytest.raises(InputError, match=said):
        read_urdb(tmp_path / "rate.json")
