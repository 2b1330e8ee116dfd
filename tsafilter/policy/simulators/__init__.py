"""A scenario set run on under alert stages, and what each stage does to transmission."""
