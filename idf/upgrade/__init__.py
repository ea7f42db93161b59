"""Models written for an older EnergyPlus, converted in memory one release at a time."""
