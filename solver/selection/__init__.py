"""This package decides which drivers are needed, and finds a first plan for them."""
