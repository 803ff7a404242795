"""`ride ui`. The tests of operations run it as a real server."""

import socket


def test_a_port_in_use_is_refused(built, ride):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert (
            "Choose another with --port" in ride(built, "ui", "--port", taken.getsockname()[1], succeeds=False).stderr
        )
