"""The child process that loads and steps an FMU, and the parent's side of it."""
