import importlib.metadata

from buildings.schema.loading import bundled_cases, load_case
from cosim.cli import listing


def test_what_is_read_as_text_is_what_loading_gives(monkeypatch):
    assert listing.case_descriptions() == {n: load_case(n).description for n in bundled_cases()}
    as_written = listing.controller_rows()
    monkeypatch.setattr(listing, "_as_written", lambda entry: None)
    assert listing.controller_rows() == as_written
    assert len(as_written) == len(importlib.metadata.entry_points(group="cosim.controllers"))
