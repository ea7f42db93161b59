"""The tables of rules, held against the schemas of all releases."""

import itertools

import pytest

from idf import engine
from idf.objects import layouts
from idf.upgrade.moves import Move
from idf.upgrade.releases import OLDEST, RELEASES

#: EnergyPlus has no successor for it either.
WITHOUT_SUCCESSOR = {"FaultModel:PressureSensorOffset:OutdoorAir"}


def test_the_rules_reach_the_bundled_engine():
    assert list(RELEASES) == sorted(RELEASES)
    assert max(RELEASES) == engine.VERSION[:2]


@pytest.mark.parametrize(
    ("before", "after"), list(itertools.pairwise([OLDEST, *RELEASES])), ids=str
)
def test_every_field_of_every_type_has_a_place_or_a_rule(before, after):
    rules = RELEASES[after]
    for old in layouts(before).values():
        if old.kind in {*rules.replaced, *WITHOUT_SUCCESSOR}:
            continue
        new = layouts(after)[rules.renamed.get(old.kind, old.kind).lower()]
        move = Move(old, new, rules)
        assert not move.dropped & set(new.fields), old.kind
        places = range(len(old.fields) + 2 * len(old.repeating))
        for at, target in zip(places, places if move.stays else move.targets(), strict=False):
            name = old.name_at(at)
            if name not in move.dropped:
                assert target is not None and new.name_at(target), (old.kind, name)
                assert name == new.name_at(target) or name not in new.fields, (old.kind, name)
