"""The case table that points at a user's own EnergyPlus model."""

from buildings.schema import Table, key


class IdfSource(Table):
    """A building that keeps its own HVAC and is driven by zone set-points."""

    file: str = key(..., "The IDF or epJSON file. It is never changed.")
