"""`tsafilter weekly`: the week done unattended, into an archive of all weeks. See docs/weekly.md."""
