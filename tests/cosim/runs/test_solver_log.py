import cosim
from controllers.optimization import program

ONE_DAY = {"days": 1, "settling_days": 0, "step_minutes": 60}


def test_the_first_fallbacks_cause_is_in_the_results(tmp_path):
    case = cosim.load_case("battery", ONE_DAY | {"controllers.pmpc.time_limit_s": 1e-9})
    summary = cosim.bench(case, ["pmpc"], out=tmp_path, workers=1).summary
    cause = f"{case.start} 00:00: Time limit reached"
    assert summary["runs"][0]["first_fallback"] == cause
    assert (
        f"pmpc fell back in 24 step(s). Its first plan to fail was at {cause}."
        in summary["verdicts"]
    )


def test_a_search_that_is_cut_short_is_used_and_counted(monkeypatch):
    searches, solve = [], program.solve_milp

    def as_if_out_of_time(*arguments):
        searches.append(arguments)
        return solve(*arguments)[0], True

    monkeypatch.setattr(program, "solve_milp", as_if_out_of_time)
    for name in ("MIP_GAP", "MIP_SLACK", "WHOLE_TOLERANCE"):  # no guess is good enough
        monkeypatch.setattr(program, name, -1.0)
    scores = cosim.run(cosim.load_case("home", ONE_DAY), "mpc").scores
    assert 0 < scores["time_limited_steps"] <= len(searches)
    assert scores["fallback_steps"] == 0
