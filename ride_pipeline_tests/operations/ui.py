"""`ride ui` as a real server, with Dagster's daemon."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import requests

PATIENCE_SECONDS = 480


class Ui:
    def __init__(self, process, port, log):
        self.process, self.url, self.log = process, f"http://127.0.0.1:{port}", log

    def ask(self, query, **variables):
        reply = requests.post(f"{self.url}/graphql", json={"query": query, "variables": variables}, timeout=300).json()
        assert "errors" not in reply, reply
        return reply["data"]

    def until(self, condition):
        """Wait for a true value, and return it."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            with suppress(requests.ConnectionError):
                if found := condition():
                    return found
            log = self.log.read_text()
            assert "SensorExecutionError" not in log and "ScheduleExecutionError" not in log, log[-6000:]
            assert self.process.poll() is None and time.monotonic() < deadline, log[-6000:]
            time.sleep(1)

    def unsynced(self, months):
        """The tables and partitions that the UI shows as unsynced, as `ride status` names them."""
        query = "{ assetNodes { assetKey { path } partitionDefinition { type } staleStatus } }"
        by_month = """query ($key: AssetKeyInput!, $months: [String!]) { assetNodeOrError(assetKey: $key) {
            ... on AssetNode { staleStatusByPartition(partitions: $months) } } }"""
        found = set()
        for node in self.ask(query)["assetNodes"]:
            states = {"all": node["staleStatus"]}
            if node["partitionDefinition"] == {"type": "TIME_WINDOW"}:
                answer = self.ask(by_month, key=node["assetKey"], months=months)["assetNodeOrError"]
                states = dict(zip(months, answer["staleStatusByPartition"], strict=True))
            found |= {(".".join(node["assetKey"]["path"]), key) for key, state in states.items() if state == "STALE"}
        return found


@contextmanager
def running_ui(folder, log):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-c", "from ride_pipeline.cli.main import main; main()"]
    with log.open("w") as output:
        process = subprocess.Popen(
            [*command, "--data", folder.root, "ui", "--port", str(port)],
            stdout=output,
            stderr=output,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),  # as after `&` in a script
        )
    try:
        ui = Ui(process, port, log)
        ui.until(lambda: ui.ask("{ assetNodes { id } }")["assetNodes"])
        yield ui
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
