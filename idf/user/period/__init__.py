"""When a user's model runs: its calendar and its time step."""
