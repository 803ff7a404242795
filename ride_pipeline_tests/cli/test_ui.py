"""`ride ui`, as a real server."""

import os
import signal
import socket
import subprocess
import sys

import pytest
import requests
from tenacity import retry, retry_if_exception_type, stop_after_delay, wait_fixed

from ride_pipeline.store.registry import TABLES

GRAPH = "{ assetNodes { assetKey { path } partitionKeys } }"


@retry(retry=retry_if_exception_type(requests.ConnectionError), wait=wait_fixed(1), stop=stop_after_delay(300))
def ask(server, port, query):
    assert server.poll() is None
    return requests.post(f"http://127.0.0.1:{port}/graphql", json={"query": query}, timeout=300).json()["data"]


@pytest.mark.skipif(sys.platform == "win32", reason="it stops a process group")
def test_ui_serves_the_graph_with_the_folders_partitions_and_stops_when_asked(own_built):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-c", "from ride_pipeline.cli.main import main; main()"]
    server = subprocess.Popen(
        [*command, "--data", own_built.root, "ui", "--port", str(port)],
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),  # as after `&` in a script
    )
    try:
        nodes = ask(server, port, GRAPH)["assetNodes"]
        server.terminate()
        assert server.wait(120) == 0
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGKILL)
    partitions = {".".join(node["assetKey"]["path"]): node["partitionKeys"] for node in nodes}
    assert {table.key for table in TABLES} | {"report.page"} <= set(partitions)
    assert partitions["silver.events"] == ["2025-03", "2025-04"]
    assert partitions["models.translation"] == ["small"]


def test_a_port_in_use_is_refused(built, ride):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert (
            "Choose another with --port" in ride(built, "ui", "--port", taken.getsockname()[1], succeeds=False).stderr
        )
