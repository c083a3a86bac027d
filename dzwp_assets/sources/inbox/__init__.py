"""A platform's own order and sign-up tables. docs/input-formats.md says what is accepted."""
