"""Instances and plans in files."""
