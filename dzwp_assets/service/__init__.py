"""This package is `dzwp serve`: the API, webhooks and live pages over the ledger's operations."""
