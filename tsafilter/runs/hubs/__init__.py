"""Submissions to the forecast hubs."""
