"""This package plans a wave: it turns orders and queues into frontiers and routes.

Planning only proposes. It writes no ledger, and does not know whether its drivers are real.
"""
