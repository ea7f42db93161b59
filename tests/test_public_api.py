"""What a release promises to keep. Running this file adds what is new to `public_api.txt`."""

import dataclasses
import inspect
from pathlib import Path

import pyomo.environ as pyo
import typer
from pydantic import BaseModel

import cosim
from buildings.contracts import Job, Site, Zone
from buildings.forecast import ErrorSpread, Request
from buildings.markets.bidding import Band, MarketForecast, MarketObservation
from buildings.markets.peers import CommunityForecast, CommunityObservation
from buildings.schema.loading import bundled_cases, dotted_keys
from buildings.timeline import Timeline
from controllers.blocks.device import Horizon
from cosim.cli import app
from cosim.gym import BuildingEnv
from cosim.identification.measured import DataOptions
from cosim.runs.controller_registry import installed_controllers
from models.forecasting.household import HouseholdForecast

PINNED = Path(__file__).with_name("public_api.txt")
#: Not exported, but reached through what is.
HANDED_OUT = Site, Zone, Timeline, Job, Request, ErrorSpread, Horizon, Band, MarketForecast
HANDED_OUT += MarketObservation, CommunityForecast, CommunityObservation, HouseholdForecast
#: Classes that users are handed or extend, and the only members of theirs that are public.
PARTLY_PUBLIC = {
    "Branch": ("add", "battery"),
    "Device": ("__init__", "commands", "load_kw", "most_kw", "update"),
    **dict.fromkeys(
        ("Mpc", "RobustMpc", "ScenarioMpc", "StochasticMpc"),
        ("__init__", "act", "equip", "Options"),
    ),
    "Timeline": ("start", "scored_start", "end", "step_s", "step_h", "steps", "index"),
    "Plan": ("solution", "situation"),
    "Program": ("bound", "cap", "fix", "price"),
    "Situation": ("observation", "forecast"),
}


def arguments(name, function):
    yield f"{name}()"
    given = [
        each for each in inspect.signature(function).parameters.values() if each.name != "self"
    ]
    for place, each in enumerate(given):
        default = getattr(each.default, "__name__", None) or repr(each.default)
        default = "" if each.default is each.empty else f" = {default}"
        place = place if each.kind <= each.POSITIONAL_OR_KEYWORD else each.kind.description
        yield f"{name}({each.name}{default}) {place}"


def members(name, kind):
    if issubclass(kind, BaseModel):
        return
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = [each for each in vars(kind) if not each.startswith("_")]
    # Users make actions and bids, so the order of those fields is part of the promise.
    made = not fields or name in ("Action", "Bid")
    start = ["__init__"] if made and "__init__" in vars(kind) else []
    for member in PARTLY_PUBLIC.get(name) or [*start, *fields, *own]:
        if member in fields or not inspect.isroutine(value := getattr(kind, member)):
            yield f"{name}.{member}"
        else:
            yield from arguments(f"{name}.{member}", value)


def promises():
    for name in cosim.__all__:
        value = getattr(cosim, name)
        yield name
        yield from (members if inspect.isclass(value) else arguments)(name, value)
    for kind in (BuildingEnv, *HANDED_OUT):
        yield from members(kind.__name__, kind)
    yield from (f"identify_data option {key}" for key in dotted_keys(DataOptions))
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"cosim {name} {flag}" for each in command.params for flag in each.opts)
    yield from (f"case {name}" for name in bundled_cases())
    yield from (f"key {key}" for key in dotted_keys(cosim.Case))
    for name, entry in installed_controllers().items():
        if entry.dist.name == "building-cosim":
            yield f"controller {name}"
            yield from (f"controller {name} {key}" for key in dotted_keys(entry.load().Options))


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


def test_nothing_that_was_released_is_gone_or_changed():
    assert sorted(pinned() - set(promises())) == []


def test_everything_public_is_pinned():
    assert sorted(set(promises()) - pinned()) == []


def test_what_a_users_block_may_touch_is_there(home_boundary):
    boundary = home_boundary()
    briefing = cosim.Briefing(boundary.case, boundary.site, boundary.timeline)
    branch = cosim.Branch(pyo.ConcreteModel(), briefing, Horizon(4, 0.25))
    branch.add_battery_and_pv()
    meter, battery, device = branch.meter.block, branch.battery.block, branch.add(cosim.Device)
    variables = meter.import_kw, meter.export_kw, battery.charge_kw, battery.discharge_kw
    assert {len(each) for each in (*variables, battery.stored_kwh, device.block.steps)} == {4}
    assert (device.slacks, device.horizon.step_h) == ([], 0.25)


def test_every_public_name_says_what_it_is():
    for name in cosim.__all__:
        assert getattr(cosim, name).__doc__, name
        assert not getattr(cosim, name).__doc__.startswith(f"{name}("), name


if __name__ == "__main__":
    lines = sorted(pinned() | set(promises()))
    PINNED.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8", newline="\n")
