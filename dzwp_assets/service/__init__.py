"""`dzwp serve`: the API, webhooks and live pages, as a thin layer over the ledger's operations."""
