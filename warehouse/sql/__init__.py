"""This package defines the warehouse's tables and their rows, and opens the file for queries."""
