"""dzwp as users get it: installed in a clean environment, and used outside the checkout."""

import json
import subprocess
from contextlib import contextmanager
from zipfile import ZipFile

import httpx

from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.notebook_copies import FIRST_NOTEBOOK
from tests.browser import new_page
from tests.install.programs import call
from tests.servers import serving, wait_for
from tests.support import configure, first_waves, free_port, rows

_PACKAGES = ("solver", "warehouse", "dzwp_assets")
_TOKEN = "only-for-this-test"


@contextmanager
def served(installed, *arguments):
    """A dzwp command that serves pages, once it does, and a client for it."""
    port = free_port()
    environment = installed.place["env"] | {"JUPYTER_TOKEN": _TOKEN}
    command = [installed.bin / "dzwp", *arguments, "--port", port]
    with (
        serving(command, **installed.place | {"env": environment}) as server,
        httpx.Client(
            base_url=f"http://127.0.0.1:{port}",
            params={"token": _TOKEN},
            timeout=120,
            trust_env=False,
        ) as client,
    ):
        wait_for(lambda: answers(client), server)
        yield server, client


def answers(client):
    try:
        return not client.get("/").is_error
    except httpx.TransportError:
        return False


def planned_waves(installed):
    sql = "SELECT DISTINCT wave FROM allocations ORDER BY wave"
    return [wave for (wave,) in rows(installed.workspace, sql)]


def run_states(client):
    query = "{ runsOrError { ... on Runs { results { status } } } }"
    runs = client.post("/graphql", json={"query": query}).json()["data"]["runsOrError"]["results"]
    return [run["status"] for run in runs]


def materialise(address, wave):
    """Click through the UI as a dispatcher would."""
    with new_page() as page:
        page.set_default_timeout(300_000)
        page.route(lambda url: not url.startswith(address), lambda outside: outside.abort())
        page.goto(f"{address}/locations/dzwp_assets.definitions/jobs/dispatch")
        page.get_by_role("button", name="Materialize all").click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_role("textbox").fill(wave)
        dialog.get_by_role("textbox").press("Enter")
        dialog.get_by_role("button", name="Launch 1 run").click()
        dialog.wait_for(state="hidden")


def test_the_wheel_holds_the_code_sql_templates_and_notebooks_and_no_more(repository, wheel):
    sources = call("git", "ls-files", *_PACKAGES, cwd=repository).splitlines()
    notebooks = [f"dzwp_assets/notebooks/{path.name}" for path in repository.glob("notebooks/*")]
    held = {name for name in ZipFile(wheel).namelist() if ".dist-info/" not in name}

    assert held == {*sources, *notebooks}
    assert {name.rpartition(".")[2] for name in held} >= {"py", "sql", "html", "css", "ipynb"}
    assert {f"{package}/py.typed" for package in _PACKAGES} <= held


def test_run_makes_a_workspace_and_reports_on_its_first_wave(installed):
    [first] = first_waves(Workspace.open(installed.workspace), 1)
    assert f"Equity report, {first.key}" in installed.report
    assert "synthetic" in installed.report
    assert first.key in planned_waves(installed)


def test_a_wave_materialised_in_the_browser_reaches_the_warehouse(installed):
    wave = first_waves(Workspace.open(installed.workspace), 2)[-1].key
    assert wave not in planned_waves(installed)

    with served(installed, "ui") as (server, client):
        assert "SUCCESS" in run_states(client), "`dzwp run` does not show in the UI"
        materialise(str(client.base_url).rstrip("/"), wave)
        wait_for(
            lambda: wave in planned_waves(installed) or "FAILURE" in run_states(client), server
        )
        assert wave in planned_waves(installed)


def test_lab_serves_copies_of_the_notebooks_and_never_overwrites_an_edit(installed, repository):
    copy = installed.workspace / "notebooks" / FIRST_NOTEBOOK
    with served(installed, "lab", "--no-browser") as (_, client):
        assert "JupyterLab" in client.get("/lab").text
        listed = {entry["name"] for entry in client.get("/api/contents").json()["content"]}
        assert listed == {path.name for path in repository.glob("notebooks/*.ipynb")}

    # The user runs it in place, which needs all that a notebook imports to be installed.
    execute = [installed.bin / "jupyter-execute", "--inplace", copy]
    call(*execute, **installed.place)
    edited = copy.read_text()
    assert any(cell.get("outputs") for cell in json.loads(edited)["cells"])

    with served(installed, "lab", "--no-browser"):
        assert copy.read_text() == edited


def test_a_cluster_without_its_extra_is_refused_by_name(installed, tmp_path):
    configure(tmp_path, cluster={"enabled": True})
    command = [installed.bin / "dzwp", "worker", "--workspace", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False, **installed.place)
    assert done.returncode == 2
    assert "cluster extra" in done.stderr
