from concurrent.futures import ThreadPoolExecutor

import pytest
from pydantic import BaseModel

from buildings.runtime.cache import cached


class Answer(BaseModel):
    value: int


@pytest.fixture
def compute(tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE_DIR", str(tmp_path))
    calls = []
    return lambda: calls.append(1) or Answer(value=len(calls))


def test_commands_at_once_compute_an_entry_once(compute):
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: cached(Answer, "key", compute).value, range(8)))
    assert answers == [1] * 8
    assert cached(Answer, "key", compute, use=False).value == 2
    assert cached(Answer, "other", compute).value == 3


@pytest.mark.parametrize("damage", [lambda raw: raw[:-3], lambda raw: raw.replace(b":1}", b":7}")])
def test_a_damaged_entry_is_rebuilt(compute, tmp_path, damage):
    cached(Answer, "key", compute)
    (path,) = tmp_path.glob("*.json")
    path.write_bytes(damage(path.read_bytes()))
    assert cached(Answer, "key", compute).value == 2
