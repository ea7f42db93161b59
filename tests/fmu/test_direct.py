"""Which of an FMU's inputs `init` commands, where it has a set-point and others."""

import tomllib

import pytest

from cosim.starter import init

SWITCH = {"start": "false", "variability": "discrete", "flag": True}
COMMON = [
    ("reaTZon_y", 1, "output", "K"),
    ("reaPHea_y", 19, "output", "W"),
    ("oveTSet_u", 9, "input", "K", {"start": 293.15}),
    ("oveTSet_activate", 13, "input", None, SWITCH),
]


@pytest.mark.parametrize(
    ("name", "description", "switched", "direct", "named"),
    [
        ("oveBoi", "Modulation of the boiler", True, True, True),
        ("oveBoi", "Modulation of the boiler", False, False, True),
        ("oveHeaVal", "Opening of the radiator valve", True, False, False),
        ("ovePumBoi", "Pump of the boiler", True, False, False),
        ("oveFan", "The heat pump's evaporator fan", True, False, False),
    ],
)
def test_only_a_machine_that_can_be_overridden_replaces_the_setpoint(
    make_fmu, tmp_path, name, description, switched, direct, named
):
    about = {"start": 0, "min": 0, "max": 1, "description": description}
    ports = [*COMMON, (f"{name}_u", 7, "input", "1", about)]
    ports += [(f"{name}_activate", 14, "input", None, SWITCH)] * switched
    text = init(make_fmu(ports=ports), tmp_path / "case.toml").read_text(encoding="utf-8")
    (zone,) = tomllib.loads(text)["fmu"]["zones"]
    commands = zone.get("heating"), zone.get("heating_setpoint")
    assert commands == ((f"{name}_u", None) if direct else (None, "oveTSet_u"))
    assert ("Controllers command" in text) == named
