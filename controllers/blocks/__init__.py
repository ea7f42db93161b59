"""One Pyomo block for each piece of equipment, shared by every MPC."""
