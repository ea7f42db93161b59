"""A running service with BOPTEST's REST API as a plant, which is mapped just as an FMU is."""
