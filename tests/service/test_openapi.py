"""The service against its own OpenAPI schema."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.harness.service import ok


def test_the_docs_page_needs_no_other_host(service):
    page = service.client.get("/docs").text
    links = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(links) >= 2 and all(link.startswith(f"{service.prefix}/") for link in links)
    assert all(service.client.get(link.removeprefix(service.prefix)).is_success for link in links)


def test_the_examples_work_and_schemathesis_finds_no_500_and_no_reply_outside_the_schema(
    start_service, tmp_path, returns
):
    """No worker runs here, so nothing that is generated is ever dialled or fitted."""
    service = start_service()
    service.push("SPX", returns=returns[:1500])
    for path, operations in ok(service.client.get("/openapi.json"))["paths"].items():
        for method, operation in operations.items():
            examples = (
                operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("examples", {})
            )
            for name, example in examples.items():
                filled = path.replace("{symbol}", "SPX").replace("{rule_id}", "1")
                response = service.client.request(method, filled, json=example["value"])
                assert response.is_success, (path, name, response.text)

    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    options = ["--seed", "1", "--max-examples", "25", "--phases", "examples,coverage,fuzzing", "--checks", checks]
    options += ["--generation-database", "none", "--suppress-health-check", "all", "--no-color"]
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"query.wait" = 0\n')
    hooks = os.environ | {"SCHEMATHESIS_HOOKS": str(Path(__file__).with_name("schemathesis_hooks.py"))}
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json", *options]
    run = subprocess.run(command, cwd=tmp_path, env=hooks, capture_output=True, text=True, timeout=400)
    assert run.returncode == 0, run.stdout[-8000:] + run.stderr[-2000:]
    assert '"level": "error"' not in service.log
