"""Choosing a model's structure, and validating it."""
