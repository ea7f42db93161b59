"""Thermal cases behind the routes of BOPTEST's REST API, for `cosim serve`."""
