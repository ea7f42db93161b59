"""What a case adds to a plant's commands and readings: named points, and levers."""
