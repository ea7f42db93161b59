"""Models of the zones: ARX, RC networks and the reference trajectory."""
