"""Holding a worker in mid-step. Workers import this when they unpickle a task."""

from filelock import FileLock


def after_gate(gate, task):
    with FileLock(gate):
        pass
    return task()
