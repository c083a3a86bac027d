"""The ledger holds a workspace's facts, decisions, routes and pay in one SQLite file.

This package only stores and finds rows. The rules that change them are in ``dispatch``.
"""
