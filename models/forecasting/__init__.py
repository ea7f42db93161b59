"""Forecasts of weather, loads and prices."""
