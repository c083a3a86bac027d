"""This package turns the rows of files into new entries for the ledger, or into one zone-wave."""
