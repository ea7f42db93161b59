"""Buildings that trade in an intraday market (Tarnate et al. 2022)."""
