"""This module is the Celery app that `dzwp worker` runs.

The worker forks, so this module must not import polars, which keeps threads.
"""

import os

from dagster_celery.executor import CeleryExecutor
from dagster_celery.make_app import make_app
from dagster_celery.tasks import create_task

from dzwp_assets.defs.cluster.executor import celery_options
from dzwp_assets.defs.runtime.servers import PREFIX_VARIABLE

app = make_app(CeleryExecutor.for_cli(**celery_options(os.environ[PREFIX_VARIABLE])).app_args())
# A step's result is its events, which are in Dagster's log already.
create_task(app, resultrepr_maxsize=20)
