"""Ingestion: from the rows of files to what is new for the ledger, or to one zone-wave."""
