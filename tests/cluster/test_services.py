"""A cluster that is set up wrongly says what is wrong, and never shows a password."""

import os
import shutil

import pytest
from celery import Celery

from dzwp_assets.defs.cluster.executor import celery_options
from dzwp_assets.defs.runtime.home import open_instance
from dzwp_assets.defs.runtime.servers import POSTGRES_VARIABLE, REDIS_VARIABLE, require_servers
from dzwp_assets.workspace import Workspace
from solver import InputError
from tests.cluster.services import PASSWORD, redis_over_tls
from tests.support import configure

SPOILERS = {
    "unset": lambda url: "",
    "wrong password": lambda url: url.replace(PASSWORD, f"{PASSWORD}x"),
    "no scheme": lambda url: url.partition("://")[2],
}


@pytest.mark.parametrize("fault", SPOILERS)
@pytest.mark.parametrize("variable", [REDIS_VARIABLE, POSTGRES_VARIABLE])
def test_a_bad_url_is_named_by_its_variable(root, command, monkeypatch, variable, fault):
    monkeypatch.setenv(variable, SPOILERS[fault](os.environ[variable]))
    done = command("run", "--workspace", root, "--waves", 1)

    assert done.status == 2
    assert variable in done.err
    assert PASSWORD not in done.err
    assert not (root / "warehouse.duckdb").exists()


@pytest.mark.parametrize("more", ["", "&ssl_cert_reqs=CERT_REQUIRED"])
def test_redis_over_tls_has_its_certificate_checked(root, tmp_path, monkeypatch, more):
    with redis_over_tls(tmp_path) as (url, certificate):
        monkeypatch.setenv(REDIS_VARIABLE, url)
        with pytest.raises(InputError, match="certificate verify failed"):
            require_servers()
        monkeypatch.setenv(REDIS_VARIABLE, f"{url}?ssl_ca_certs={certificate}{more}")
        require_servers()
        with Celery(set_as_current=False, **celery_options("test:")) as app:
            assert app.control.ping(timeout=0.1) == []
            assert app.AsyncResult("none").state == "PENDING"


def test_a_worker_refuses_a_workspace_that_has_no_cluster(sample, command):
    done = command("worker", "--workspace", sample)
    assert done.status == 2
    assert "cluster.enabled" in done.err


def test_turning_the_cluster_off_goes_back_to_local_storage_and_keeps_edits(root, tmp_path):
    copy = configure(shutil.copytree(root, tmp_path / "copy"), cluster={"enabled": False})
    with (copy / "dagster_home" / "dagster.yaml").open("a") as file:
        file.write("run_retries:\n  enabled: true\n")

    with open_instance(Workspace.open(copy)) as instance:
        assert type(instance.run_storage).__name__ == "SqliteRunStorage"
        assert instance.run_retries_enabled
