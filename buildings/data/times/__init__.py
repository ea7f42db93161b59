"""From cells to instants and intervals: time columns, zones, steps and other years."""
