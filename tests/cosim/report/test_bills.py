from cosim.report.drawing import looks_of
from cosim.report.saved import Summary
from cosim.report.sections import bills


def test_the_steps_lead_from_the_building_as_it_is_to_the_mpc():
    rest = dict.fromkeys(("cost", "energy_kwh", "peak_kw", "discomfort_kh"), 0)
    rest["worst_zone_violation_k"] = 0
    costs = {"thermostat": 100, "timer": 80, "mpc": 75}
    runs = [
        rest | {"controller": name, "net_cost": cost, "bill": {"energy": cost - 9, "fixed": 9}}
        for name, cost in costs.items()
    ]
    names = {"as_it_is": "thermostat", "best_rule": "timer", "controller": "mpc"}
    summary = Summary(case="made up", runs=runs, saving_steps=names)
    (section,) = bills.sections(summary, looks_of(costs))
    (steps,), by_charge = (plot.data["data"] for plot in section.parts)
    assert (steps["base"], steps["y"]) == ([0, 100, 80, 0], [100, -20, -5, 75])
    assert {bar["name"]: bar["y"] for bar in by_charge} == {
        "energy": [91, 71, 66],
        "fixed": [9, 9, 9],
    }
