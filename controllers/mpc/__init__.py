"""Model predictive control: the receding horizon, the planner, and the forms of MPC."""
