"""A platform that does everything at random, and an oracle that holds dispatch to its rules."""
