"""These benchmarks time whole runs, the ledger and the service, and check their results."""
