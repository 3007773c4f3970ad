import pytest

from tests.language.server import Server


@pytest.fixture
def serve(monkeypatch):
    """Start a server with a script, whose last response is repeated."""
    monkeypatch.delenv("BT_EXEC_LLM_KEY", raising=False)
    servers = []
    yield lambda *script: servers.append(Server(*script)) or servers[-1]
    for server in servers:
        server.close()
