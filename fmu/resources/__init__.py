"""The data that an FMU carries: weather, and BOPTEST's prices and schedules."""
