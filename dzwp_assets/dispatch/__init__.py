"""Dispatch: the rules that turn facts and plans into routes, outcomes and pay in the ledger."""
