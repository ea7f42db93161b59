"""The FMU plant."""
