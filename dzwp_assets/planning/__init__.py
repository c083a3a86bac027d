"""Planning: from a wave's orders and queues to its frontiers and routes.

Planning only proposes. It writes no ledger, and does not know whether its drivers are real.
"""
