"""This module runs the `dzwp` command as `python -m dzwp_assets`."""

from dzwp_assets.cli import main

main()
