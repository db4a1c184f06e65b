"""A service without keys is for this machine's user, and not for the pages that their browser visits."""

import stat

import pytest

from tests.service.checks import problem
from tests.service.workloads import quick


def test_only_the_gateway_listens_and_only_on_loopback(stack):
    processes = [stack.process, *stack.process.children(recursive=True)]
    sockets = [socket for process in processes for socket in process.net_connections() if socket.status == "LISTEN"]
    assert {f"http://{socket.laddr.ip}:{socket.laddr.port}" for socket in sockets} == {stack.url}
    assert stack.url.startswith("http://127.0.0.1:")


def test_the_data_folder_is_private(stack):
    assert {stat.S_IMODE(folder.stat().st_mode) for folder in (stack.data, stack.data / "store")} == {0o700}


@pytest.mark.parametrize("host", ["rebound.example", "localhost.example:8000", "127.0.0.1.example", "[", ""])
def test_a_foreign_host_name_is_refused(stack, host):
    assert "Host" in problem(stack.http.get("/v1/jobs", headers={"Host": host}), 403)


@pytest.mark.parametrize("host", ["localhost:8000", "LOCALHOST", "127.0.0.1:9", "[::1]:8000"])
def test_a_loopback_host_name_is_accepted(stack, host):
    assert stack.http.get("/v1/jobs", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize("origin", ["https://other.example", "http://127.0.0.1:1", "null"])
def test_another_sites_page_is_refused(stack, origin):
    answer = stack.http.post("/v1/jobs", json=quick(), headers={"Origin": origin})
    assert "Origin" in problem(answer, 403)
    assert "access-control-allow-origin" not in answer.headers


def test_our_own_page_is_accepted_and_cannot_be_framed_by_others(stack):
    assert stack.http.post("/v1/jobs", json=quick(), headers={"Origin": stack.url}).status_code == 202
    assert stack.http.get("/").headers["x-frame-options"] in ("SAMEORIGIN", "DENY")
