"""This package runs searches on Celery workers on other machines.

The modules ``executor`` and ``worker`` can be imported only if the cluster extra is installed.
"""
