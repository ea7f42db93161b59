"""Choosing, tuning and running controllers, one at a time or in parallel."""
