"""Scenario sets: their file, and the two ways to make one. See docs/scenarios.md."""
