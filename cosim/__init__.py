"""Test building controllers against real building physics."""
