"""Homes that trade in two peer-to-peer markets (Baez-Gonzalez 2020)."""
