"""How far reports can be trusted: revisions, screening, and warnings."""
