"""This package defines the subcommands of `dzwp`, with their arguments and help."""
