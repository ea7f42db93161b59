"""The case table that points at an FMU and maps its variables."""

from buildings.schema import Table, key


class FmuSource(Table):
    """A building as a Functional Mock-up Unit."""

    file: str = key(..., "The FMU. It is code, and runs with your rights.")
