"""The EnergyPlus plant and its building generator."""
