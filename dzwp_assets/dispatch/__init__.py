"""This package holds the rules that turn facts and plans into routes, outcomes and pay."""
