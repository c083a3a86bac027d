"""Schemathesis against the OpenAPI description."""

import subprocess
import sys
from pathlib import Path


def test_generated_requests_find_no_server_error_and_answers_match_the_schema(planned, tmp_path):
    checks = "not_a_server_error,status_code_conformance,response_schema_conformance"
    command = [
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{planned.url}/openapi.json"),
        *("--header", f"Authorization: Bearer {planned.key}", "--checks", checks),
        *("--seed", "1", "--max-examples", "30", "--phases", "examples,coverage,fuzzing"),
        *("--rate-limit", "90/s", "--generation-database", "none"),
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout
    assert "Tested: 9" in run.stdout
