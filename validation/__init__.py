"""The statistical studies of `make validate`. Each writes one section of a page in reports/."""
