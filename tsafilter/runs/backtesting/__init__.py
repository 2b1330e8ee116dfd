"""Forecasts from past dates, and their scores."""
