"""The papers' route to a scenario set: a fit by time block, and sampled paths that follow it."""
