"""The controllers of a household battery on a spot price."""
