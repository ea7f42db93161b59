"""Models of the HVAC equipment and the PV array."""
