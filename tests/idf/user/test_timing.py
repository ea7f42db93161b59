"""Models in which something other than the Timestep object decides the engine's step."""

import pytest

from buildings.contracts import Action
from cosim.evaluation.by_plant import compute_kpis
from idf.user.document import Document
from idf.user.period.timing import native_steps_per_hour

HOURLY = "PerformancePrecisionTradeoffs, No, ScriptF, Mode05;"
FINITE = "HeatBalanceAlgorithm, ConductionFiniteDifference;"


@pytest.mark.parametrize(
    ("objects", "steps"),
    [
        ("", 4),
        ("Timestep, ;", 6),
        ("Timestep, 12;", 12),
        (f"Timestep, 12; {HOURLY}", 1),
        (f"Timestep, 12; {HOURLY.replace('Mode05', 'Advanced')}", 12),
        (f"Timestep, 12; {FINITE}", 20),
    ],
)
def test_the_files_own_step(objects, steps):
    assert native_steps_per_hour(Document.of_idf(f"Version, 25.2; {objects}", "")) == steps


@pytest.mark.parametrize(
    ("objects", "note"), [(HOURLY, "switched off"), (FINITE, "takes 30 steps")]
)
def test_a_model_that_forces_its_step_runs_at_the_cases(
    box_file, boundary_of, closed_loop, objects, note
):
    class Idle:
        def act(self, observation, forecast):
            return Action()

    boundary = boundary_of(box_file(("Timestep, 6;", objects)), tariff__bill_base_load=True)
    record = closed_loop(boundary, Idle())
    assert note in " ".join(boundary.notes)
    lamps_kw = [0.6 * (48 <= step < 72) for step in range(144)]  # from 08:00 to 12:00
    assert record["base_load_kw"].values == pytest.approx(lamps_kw)
    for kwh in compute_kpis(record, boundary)["energy_balance"].values():
        assert kwh["billed_kwh"] == pytest.approx(kwh["facility_kwh"])
