"""Thermostats, MPCs, their optimisation blocks and the solver bridge."""
