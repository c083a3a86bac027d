"""A Redis and a PostgreSQL of the tests' own, on loopback, each behind a password."""

import os
import secrets
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.servers import serving, wait_for
from tests.support import free_port

PASSWORD = secrets.token_hex(8)


@contextmanager
def redis():
    """Gives the URL."""
    port = free_port()
    command = [_program("redis-server"), "--bind", "127.0.0.1", "--port", port]
    with serving([*command, "--requirepass", PASSWORD, "--save", ""]) as server:
        wait_for(lambda: _succeeds([_program("redis-cli"), "-p", port, "ping"]), server)
        yield f"redis://:{PASSWORD}@127.0.0.1:{port}/0"


@contextmanager
def redis_over_tls(folder):
    """Gives the URL, and the file of the certificate that the server signed itself."""
    key, certificate, port = folder / "key.pem", folder / "certificate.pem", free_port()
    name = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-keyout", key, "-out", certificate]
    subprocess.run([_program("openssl"), "req", "-x509", "-nodes", *name, *files], check=True)
    command = [_program("redis-server"), "--bind", "127.0.0.1", "--port", 0, "--save", ""]
    command += ["--tls-port", port, "--tls-auth-clients", "no"]
    with serving([*command, "--tls-cert-file", certificate, "--tls-key-file", key]) as server:
        ping = [_program("redis-cli"), "-p", port, "--tls", "--cacert", certificate, "ping"]
        wait_for(lambda: _succeeds(ping), server)
        yield f"rediss://127.0.0.1:{port}/0", certificate


@contextmanager
def postgres():
    """Gives the URL."""
    port = free_port()
    # Not under pytest's folder, which only its owner may enter.
    with tempfile.TemporaryDirectory() as folder:
        place = {"cwd": folder}
        if os.geteuid() == 0:  # PostgreSQL will not run as root
            shutil.chown(folder, "nobody")
            place["user"] = "nobody"
        Path(folder, "password").write_text(PASSWORD)
        Path(folder, "password").chmod(0o644)
        # Dagster connects anew for each event, and SCRAM is slow by design.
        login = ["--username=dzwp", "--pwfile=password", "--auth=md5"]
        create = [_program("initdb"), "data", *login, "--no-sync", "--no-locale", "--encoding=UTF8"]
        subprocess.run(create, check=True, **place)
        address = ["-h", "127.0.0.1", "-p", port]
        command = [_program("postgres"), "-D", "data", "-k", "", "-F", *address]
        with serving(command, **place) as server:
            wait_for(lambda: _succeeds([_program("pg_isready"), *address]), server)
            yield f"postgresql://dzwp:{PASSWORD}@127.0.0.1:{port}/postgres"


def _program(name):
    """Debian keeps PostgreSQL's programs off PATH."""
    found = max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=shutil.which(name))
    return found or pytest.fail(f"{name} is missing: apt-get install redis-server postgresql")


def _succeeds(command):
    return subprocess.run(list(map(str, command)), capture_output=True, check=False).returncode == 0
