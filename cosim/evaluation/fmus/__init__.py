"""The KPIs that only an FMU or a BOPTEST service has."""
