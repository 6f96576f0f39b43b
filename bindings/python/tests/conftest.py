import threading
from pathlib import Path

import pytest
from range_server import server_of


@pytest.fixture
def path(tmp_path: Path) -> Path:
    return tmp_path / "index.opi"


@pytest.fixture
def host(tmp_path):
    """Serves `tmp_path` from this process, so only while its client has given up the GIL."""
    with server_of(tmp_path) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()
