"""Which of an FMU's variables are which signals and commands."""
