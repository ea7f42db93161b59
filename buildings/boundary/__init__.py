"""The boundary conditions of a run: weather, prices, loads and schedules on its steps."""
