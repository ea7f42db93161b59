"""What FMUs that were exported from EnergyPlus need beyond the standard."""
