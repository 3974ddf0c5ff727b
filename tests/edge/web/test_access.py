import asyncio
import re
import socket
import ssl

import aiohttp
import pytest
import trustme

from edge.config_file import parse_config
from edge.errors import InputError
from edge.web.access import FailedLogins
from tests.rig.servers import free_port
from tests.rig.service import until
from tests.rig.web import ACTING, calling, raise_lee_stack, serving

OPERATOR, VIEWER = ("Zoë", "sand:and air"), ("wall", "only looking")
USERS = {
    "Zoë": {"password": OPERATOR[1], "role": "operator"},
    "wall": {"password": VIEWER[1]},
}
RESET = "baselines/reset"


@pytest.fixture
async def guarded(tmp_path):
    async with serving(tmp_path, web={"users": USERS}) as box:
        yield box


def test_the_default_is_loopback_and_any_other_address_needs_a_login():
    assert parse_config({}).web.address == ("127.0.0.1", 8750)
    for listen in ("0.0.0.0:8750", "[::]:8750", "192.0.2.7:80", "box.example:80"):
        with pytest.raises(InputError, match="needs a login"):
            parse_config({"web": {"listen": listen}})
        assert parse_config({"web": {"listen": listen, "users": USERS}}).web.users
    with pytest.raises(InputError, match="at least 8") as refusal:
        parse_config({"web": {"users": {"ana": {"password": "hunter2"}}}})
    assert "hunter2" not in str(refusal.value)


async def test_without_a_login_only_healthz_answers(guarded):
    async with calling(guarded) as api:
        assert await api.get("/healthz") == {"healthy": True}
        for route in ("/", "/static/main.js", "/metrics", "latest", "plant", "history", "/nothing"):
            assert (await api.request("GET", route))[0] == 401, route
        assert api.last.headers["WWW-Authenticate"].startswith("Basic")
        assert (await api.post(RESET, by="Ana"))[0] == 401


async def test_a_viewer_only_looks_and_an_operator_signs_with_the_login(guarded):
    acknowledge = f"alarms/{(await raise_lee_stack(guarded))['id']}/acknowledge"
    async with calling(guarded, VIEWER) as viewer, calling(guarded, OPERATOR) as operator:
        layout = await viewer.get("plant")
        assert (layout["user"], layout["may_act"]) == ("wall", False)
        assert OPERATOR[1] not in str(layout) and VIEWER[1] not in str(layout)
        for route in (acknowledge, RESET, "demo/faults/slump"):
            status, answer = await viewer.post(route, by="Zoë")
            assert status == 403 and "wall is a viewer" in answer["error"]
        assert (await operator.post(acknowledge, by="somebody else"))[0] == 200
        journal = await viewer.journal()
    assert [event["by"] for event in journal] == [None, "Zoë"]


async def test_five_failed_logins_lock_the_address_out(guarded):
    wrong = [
        aiohttp.encode_basic_auth("Zoë", VIEWER[1]),
        aiohttp.encode_basic_auth("nobody", OPERATOR[1]),
        aiohttp.encode_basic_auth("Zoë", ""),
        "Basic ☃",
        "Bearer x",
    ]
    async with calling(guarded) as stranger, calling(guarded, OPERATOR) as operator:
        for header in wrong:
            await operator.get("latest")  # A good login in between wipes no slate.
            answer = await stranger.request("GET", "latest", headers={"Authorization": header})
            assert answer == (401, {"error": "Wrong name or password."})
        assert (await operator.request("GET", "latest"))[0] == 429
        assert 0 < int(operator.last.headers["Retry-After"]) <= 60


def test_a_lockout_is_of_one_address_and_ends_by_itself():
    now = 0.0
    failures = FailedLogins(lambda: now)
    for now in (0, 10, 20, 30, 40):  # noqa: B007 (the clock reads it)
        failures.add("a")
    assert (failures.wait("a"), failures.wait("b")) == (20, 0)
    now = 60
    assert failures.wait("a") == 0
    failures.add("a")
    assert failures.wait("a") == 10
    for number in range(5000):
        failures.add(str(number))
    assert len(failures._times) == 1024


async def cookie_of(box, login):
    async with calling(box) as api:
        assert (await api.post("login", name=login[0], password=login[1]))[0] == 200
        return {"Cookie": api.last.headers["Set-Cookie"].partition(";")[0]}


async def statuses(box, *cookies):
    async with calling(box) as api:
        return [(await api.request("GET", "latest", headers=x))[0] for x in cookies]


@pytest.mark.parametrize(
    "change",
    [{}, {"Zoë": {"password": OPERATOR[1]}}, {"Zoë": USERS["Zoë"] | {"password": "another one"}}],
    ids=["removed", "role", "password"],
)
async def test_a_login_ends_for_good_with_a_logout_or_a_change_of_its_user(tmp_path, change):
    web = {"listen": f"127.0.0.1:{free_port()}", "users": USERS}
    async with serving(tmp_path, web=web) as box, calling(box) as api:
        cookies = [await cookie_of(box, login) for login in (OPERATOR, VIEWER, VIEWER)]
        assert (await api.post("logout", cookies[2]))[0] == 200
    for users in ({"wall": USERS["wall"]} | change, USERS):
        async with serving(tmp_path, web=web | {"users": users}) as box:
            assert await statuses(box, *cookies) == [401, 200, 401]
    file = box.config.storage.path / "logins.json"
    assert cookies[1]["Cookie"][-20:] not in file.read_text() and not file.stat().st_mode & 0o077
    file.write_text('{"garbled": 1}')
    async with serving(tmp_path, web=web) as box:
        assert await statuses(box, cookies[1], await cookie_of(box, VIEWER)) == [401, 200]


async def test_too_many_logins_end_the_one_that_is_unused_for_longest(guarded, monkeypatch):
    monkeypatch.setattr("edge.web.logins._MOST_FOR_A_USER", 2)
    cookies = [await cookie_of(guarded, login) for login in (OPERATOR, VIEWER, VIEWER)]
    await statuses(guarded, cookies[1])
    cookies.append(await cookie_of(guarded, VIEWER))
    assert await statuses(guarded, *cookies) == [200, 200, 401, 200]


async def test_a_cookie_opens_no_way_for_another_site_and_a_program_gets_none(guarded):
    cookie, elsewhere = await cookie_of(guarded, OPERATOR), {"Origin": "http://other.example"}
    async with calling(guarded) as api, calling(guarded, OPERATOR) as program:
        for route in (RESET, "logout", "login"):
            assert (await api.post(route, cookie | elsewhere))[0] == 403, route
        for body in ({}, {"name": 1, "password": None}):
            assert (await api.post("login", **body))[0] == 400
        assert await statuses(guarded, cookie) == [200]
        await program.get("/")
        assert "Set-Cookie" not in program.last.headers
        answer = await api.request("GET", "latest", headers={"Accept": "text/html, */*"})
        assert answer == (401, {"error": "Log in with a name and a password."})
        assert api.last.headers["WWW-Authenticate"].startswith("Basic")


async def test_only_the_boxs_own_names_are_answered(tmp_path):
    async with serving(tmp_path, web={"hosts": ["Bed.example"]}) as box, calling(box) as api:

        async def status(host):
            return (await api.request("GET", "latest", headers={"Host": host}))[0]

        for host in ("localhost:1", "[::1]:1", "192.0.2.7", "bed.EXAMPLE.", socket.gethostname()):
            assert await status(host) == 200, host
        for host in ("other.example", "localhost.other.example", "127.0.0.1.other.example:1"):
            assert await status(host) == 421, host


async def test_another_site_cannot_act(box, api):
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        assert (await api.post(RESET, {"Origin": origin}, by="Ana"))[0] == 403, origin
    # All that a form or a plain fetch on another site is able to send.
    plain = {"data": '{"by": "Ana"}', "headers": {"Content-Type": "text/plain"}}
    assert (await api.request("POST", RESET, **plain))[0] == 403
    assert (await api.request("POST", RESET, data='{"by": "Ana"}', headers=ACTING))[0] == 415
    assert (await api.request("GET", RESET))[0] == 405
    await api.request("OPTIONS", RESET, headers={"Origin": "http://other.example"})
    assert not any(name.startswith("Access-Control") for name in api.last.headers)
    assert await api.journal() == []
    assert (await api.post(RESET, {"Origin": box.service.url}, by="Ana"))[0] == 200


async def test_the_page_cannot_be_framed_and_only_its_own_files_are_served(api):
    assert "<title>Bedwatch" in await api.get("/")
    policy = api.last.headers["Content-Security-Policy"]
    assert "frame-ancestors 'none'" in policy and "unsafe" not in policy
    unchanged = {"If-None-Match": api.last.headers["ETag"]}
    assert await api.request("GET", "/", headers=unchanged) == (304, "")
    assert await api.request("HEAD", "/") == (200, "")
    for route in ("/static/", "/static/..%2Faccess.py", "/static/%2e%2e/access.py"):
        assert (await api.request("GET", route))[0] == 404, route


@pytest.fixture
def certified(tmp_path):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    leaf = authority.issue_cert("127.0.0.1")
    leaf.cert_chain_pems[0].write_to_path(tmp_path / "box.pem")
    leaf.private_key_pem.write_to_path(tmp_path / "box.key")
    return trust


async def test_a_certificate_turns_on_https(tmp_path, certified):
    web = {"certificate": "box.pem", "private_key": "box.key", "users": USERS}
    async with serving(tmp_path, web=web) as box:
        assert box.service.url.startswith("https://")
        async with calling(box, OPERATOR, certified) as api:
            assert (await api.post(RESET, {"Origin": box.service.url}))[0] == 200
        box.service._web.url = box.service.url.replace("https", "http")
        async with calling(box) as api:
            with pytest.raises(aiohttp.ClientConnectionError):
                await api.get("/healthz")


@pytest.mark.parametrize(
    ("certificate", "complaint"), [("none.pem", "No such file"), ("box.pem", "no valid pair")]
)
async def test_an_unusable_certificate_is_named(tmp_path, certified, certificate, complaint):
    async with serving(tmp_path, web={"certificate": certificate}) as box:
        page = box.health("output:page")
    assert page["up"] is False
    assert re.match(f"web.certificate: .*{certificate}: {complaint}", page["detail"])


async def test_a_port_that_is_taken_stops_no_monitoring_and_is_served_once_it_is_free(tmp_path):
    taken = socket.create_server(("127.0.0.1", 0))
    address = f"127.0.0.1:{taken.getsockname()[1]}"
    async with serving(tmp_path, web={"listen": address}) as box:
        with taken:
            while not box.standing("output_down"):
                await box.play(5)
                await asyncio.sleep(0.3)
        (alarm,) = box.standing("output_down")
        assert f"cannot listen on {address}: Address already in use" in alarm["evidence"]
        await until(lambda: box.service.url)
        async with calling(box) as api:
            assert await api.get("/healthz") == {"healthy": True}
        assert box.health("output:page")["up"]
