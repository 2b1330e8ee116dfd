"""What regions learn from history and from each other: the regression of log β, and the common factor."""
