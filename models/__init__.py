"""Identified models, their fitting, forecasts, and the model as a fast plant."""
