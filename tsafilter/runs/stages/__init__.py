"""The stages of a run, in order: read, screen, pool, fit, forecast, save."""
