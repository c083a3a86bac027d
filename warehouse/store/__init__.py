"""The stored files, from which the warehouse is built."""
