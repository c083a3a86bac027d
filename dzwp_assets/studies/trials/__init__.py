"""This package gives studies their random instances, and runs and caches their trials."""
