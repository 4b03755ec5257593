"""The manual: its commands run as they are written, its links lead somewhere, and it stays short."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from app.settings import Settings
from tests.harness.processes import eventually
from tests.harness.service import Service, environment
from tests.service.alerts.helpers import Receiver, saying

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
GUIDES = ["README.md", *(f"docs/{name}.md" for name in ("feed", "chat", "portfolios", "corrections", "python"))]
# Their commands start servers of their own, or need Docker or another machine.
NOT_RUN = ["docs/access.md", "docs/operations.md"]
REFERENCE = [name for page in PAGES if (name := str(page.relative_to(ROOT))) not in GUIDES + NOT_RUN]

PREAMBLE = """set -eo pipefail
curl() { command curl --fail-with-body --no-progress-meter --noproxy '*' "$@"; }
make() { command make --dry-run --directory "$CLONE" "$@"; }
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


class Reader:
    """Someone in a clone, whose service is on a free port in place of 8000, and whose chat is on loopback."""

    def __init__(self, folder, service, chat):
        self.folder, self.service, self.started = folder, service, []
        (folder / "examples").symlink_to(ROOT / "examples")
        (folder / ".venv/bin").mkdir(parents=True)
        (folder / ".venv/bin/activate").touch()
        for name, arguments in {"python": "", "volstream": "-m volstream"}.items():
            (folder / ".venv/bin" / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" {arguments} "$@"\n')
            (folder / ".venv/bin" / name).chmod(0o755)
        path = f"{folder / '.venv/bin'}{os.pathsep}{os.environ['PATH']}"
        self.variables = environment(url=service.url) | {"PATH": path, "CLONE": str(ROOT), "WEBHOOK_URL": chat.url}
        self.variables["MPLBACKEND"] = "agg"

    def follow(self, page):
        for block in blocks(page, "sh"):
            self._run("bash", PREAMBLE + block, until="volatility 0" if "volstream watch" in block else None)
        if program := "\n".join(blocks(page, "python")):
            self._run(sys.executable, program)

    def _run(self, program, text, until=None):
        """What runs until Ctrl-C is left running, once it has printed `until`."""
        log = self.folder / f"{len(self.started)}.log"
        text = re.sub(r"(localhost|127\.0\.0\.1):8000", f"127.0.0.1:{self.service.port}", text)
        with log.open("w") as out:
            options = {"cwd": self.folder, "env": self.variables, "start_new_session": True}
            process = subprocess.Popen([program, "-c", text], stdout=out, stderr=out, **options)
        self.started.append(process)
        eventually(lambda: process.poll() is not None or (until and until in log.read_text()), timeout=600)
        assert process.poll() == (None if until else 0), f"{text}\n{log.read_text()[-3000:]}"

    def stop(self):
        for process in self.started:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()


@pytest.fixture(scope="module")
def chat():
    receiver = Receiver(saying(200, "ok")).start()
    yield receiver
    receiver.close()


@pytest.fixture(scope="module")
def reader(tmp_path_factory, chat):
    with Service(tmp_path_factory.mktemp("service"), job_workers=1, webhook_allow="127.0.0.1") as service:
        someone = Reader(tmp_path_factory.mktemp("clone"), service, chat)
        yield someone
        someone.stop()


def test_the_readme_and_the_guides_can_be_followed(reader, chat):
    for page in GUIDES:
        reader.follow(page)
    service = reader.service
    assert service.get("ACME")["bar_in_force"] == "1s" and service.get("BTC/USD")["price"] == 64210.5
    assert any("a trial" in post.alert["text"] for post in chat.posts)
    assert service.history("TYPO")[-1]["warnings"][0]["correction"] == {
        "seq": 1501,
        "price": service.get("TYPO")["price"],
    }


@pytest.mark.faults
@pytest.mark.parametrize("page", REFERENCE)
def test_the_other_pages_commands_run(reader, page):
    """They fit every family of models, each of which may have to be compiled first."""
    reader._run("bash", "volstream import examples/simulated.csv --symbol SIM")
    reader.follow(page)


def test_links_lead_to_files_and_headings():
    broken = []
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            file = page.parent / target if target else page
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE) if anchor and file.is_file() else []
            anchors = {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
            if not file.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.name}: {target}#{anchor}")
    assert broken == []


def test_every_setting_is_on_the_page_of_settings():
    listed = set(re.findall(r"`([A-Z_]+)`", (ROOT / "docs/settings.md").read_text()))
    assert {name.upper() for name in Settings.model_fields} <= listed


def test_the_manual_is_short():
    assert sum(len(page.read_text().split()) for page in PAGES) < 20_000
