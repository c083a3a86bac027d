"""One module for each subcommand of `dzwp`."""
