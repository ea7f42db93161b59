"""A Pyomo model as matrices, and the solvers that take them."""
