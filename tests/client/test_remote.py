import asyncio
import copy
import inspect
import multiprocessing
import pickle
import socket
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from itertools import cycle

import numpy as np
import pytest

from asktell import AskTellError, AskTellWarning, InvalidInput, InvalidSnapshot, Optimizer
from asktell_client import AsyncRemoteOptimizer, RemoteOptimizer, ServerError, Unreachable
from tests.relay import CUT_BODY, CUT_HEAD, CUT_UNSIZED, DROP, PASS, REFUSE, STALL, SWALLOW, Relay
from tests.servers import Server

BOUNDS = {"volts": (0, 48), "gain": (1e-3, 10, "log"), "taps": (1, 9, "int"), "fixed": (3, 3)}
SPEC = {"goal": "min", "seed": 2**70 + 1, "start": [12, 0.1, 4, 3]}


class Awaited:
    """An AsyncRemoteOptimizer behind blocking calls, so that one test serves both clients."""

    def __init__(self, runner, optimizer):
        self._runner, self._optimizer = runner, optimizer

    def __getattr__(self, name):
        value = getattr(self._optimizer, name)
        if inspect.iscoroutine(value):
            return self._runner.run(value)
        return lambda *args, **kwargs: self._runner.run(value(*args, **kwargs))


@pytest.fixture
def name():
    return f"Kessel ü 100% ?#{uuid.uuid4()}"


@pytest.fixture(params=["sync", "async"])
def connect(request):
    opened = []

    def connect(*args, via=None, **kwargs):
        if request.param == "sync":
            kind = getattr(RemoteOptimizer, via) if via else RemoteOptimizer
            opened.append(kind(*args, **kwargs))
            return opened[-1]
        kind = AsyncRemoteOptimizer
        opening = getattr(kind, via)(*args, **kwargs) if via else kind(*args, **kwargs).__aenter__()
        opened.append(Awaited(runner, runner.run(opening)))
        return opened[-1]

    with asyncio.Runner() as runner:
        yield connect
        for optimizer in opened:
            optimizer.close() if request.param == "sync" else optimizer.aclose()


def cost(point):
    return float(np.sum((point.x - 1 / 3) ** 2))


def every_kind_of_call(opt):
    """All that the calls return."""
    seen = [opt.best, opt.optima, opt.status, opt.tell(), point := opt.step()]
    for i in range(6):
        seen.append(point := opt.step(point, cost(point), changed=i == 3, time=i / 7))
    seen += [opt.tell(point, np.float32(0.1)), opt.tell(point.id, np.float32(0.1))]
    seen += [opt.ask(1), batch := opt.ask(5), opt.tell(changed=True), opt.best]
    values = [cost(batch[0]), None, np.nan, -np.inf, 7]
    seen += [
        opt.step(batch[::-1], values, n=2, epoch=4),
        batch := opt.step(batch[::-1], values, n=2),
    ]
    seen.append(opt.tell(np.array(batch.ids), [1.0, 2.0], epoch=[3, 5]))
    seen.append(opt.tell(x={"volts": 1, "gain": 1, "taps": 1, "fixed": 3}, fitness=1e-300))
    seen.append(point := opt.step(x=[[2, 1, 1, 3], [3, 1, 2, 3]], fitness=[5, None], changed=True))
    seen.append(opt.tell(point, 0.5, x=[1 / 3, 0.01, 2, 3], changed=False))
    return [*seen, opt.step(epoch=6), opt.ask(), opt.best, opt.optima, opt.status]


def test_it_returns_what_a_local_optimizer_does(server, name, connect):
    local, remote = Optimizer(BOUNDS, **SPEC), connect(server.url, name, BOUNDS, **SPEC)
    expected = every_kind_of_call(local)
    assert repr(every_kind_of_call(remote)) == repr(expected)
    assert remote.snapshot() == local.snapshot()


def test_lost_replies_change_nothing(server, name, connect):
    faults = [REFUSE, PASS, DROP, PASS, CUT_HEAD, PASS, CUT_BODY, PASS, CUT_UNSIZED, PASS]
    local = Optimizer(BOUNDS, **SPEC)
    with Relay(server.url, cycle(faults)) as relay:
        remote = connect(relay.url, name, BOUNDS, **SPEC)
        assert every_kind_of_call(remote) == every_kind_of_call(local)
        assert {remote.snapshot() for _ in range(5)} == {local.snapshot()}
        remote.delete()
    assert relay.requests > 60


@pytest.mark.parametrize("fault", [SWALLOW, STALL])
def test_a_time_out_does_not_use_up_the_time_for_retries(server, name, connect, fault):
    """The two are equal here, as they are by default."""
    connect(server.url, name, BOUNDS, **SPEC)
    with Relay(server.url, [PASS, fault]) as relay:
        remote = connect(relay.url, name, timeout=1.5, retry_for=1.5)
        assert (remote.ask().id, remote.status.asked) == (1, 1)


def every_call_on_a_plant(opt):
    """All that the calls return, and the state after each of an operator's."""
    frame = {"FIC.SP": [1, 2, 3], "fitness": [5, None, 4], "heat": [1, 2, None], "load": [3] * 3}
    frame["time"] = [datetime(2026, 12, 23, 10, minute) for minute in range(3)]
    with pytest.warns(AskTellWarning, match="skipped: 'shift'"):
        seen = [opt.import_history({**frame, "shift": ["A", "B", "C"]}, {"FIC.SP": "flow"})]
    seen += [batch := opt.ask(2, context={"load": np.float32(3)}), opt.best]
    seen.append(opt.tell(batch, [1, 2], outputs={"heat": [7, None]}, measured_context={"load": 3}))
    for edit in (
        lambda: opt.hold({"flow": 4}, learn=False),
        lambda: opt.update({"flow": {"values": range(2, 6)}}, constraints={"heat": (None, np.inf)}),
        lambda: opt.forget(batch[0]),
        opt.resume,
    ):
        point = opt.ask()
        seen += [edit(), opt.step(point, 3, outputs={"heat": 8}, context={"load": 4})]
        seen += [opt.status, opt.best, opt.spec]
    return seen


def test_an_operators_calls_match_too_and_survive_lost_replies(server, name, connect):
    spec = {"goal": "min", "seed": 2**70, "constraints": {"heat": (0, 9)}}
    spec |= {"bounds": {"flow": (0, 9)}, "context": {"load": (0, 10)}}
    local = Optimizer(**spec)
    with Relay(server.url, cycle([DROP, PASS, PASS])) as relay:
        remote = connect(relay.url, name, **spec)
        assert repr(every_call_on_a_plant(remote)) == repr(every_call_on_a_plant(local))
        assert remote.snapshot() == local.snapshot()


def test_an_import_may_be_larger_than_a_tell(server, name):
    frame = {"x0": np.linspace(0, 1, 10_001), "fitness": np.arange(10_001.0)}
    with RemoteOptimizer(server.url, name, [(0, 1)], goal="max", algorithm="random") as remote:
        assert (remote.import_history(frame).accepted, remote.best.fitness) == (10_001, 10_000)


def test_max_step_and_time_reach_the_server(server, name, connect):
    spec = {**SPEC, "algorithm": "pilot", "max_step": {"volts": np.float64(0.5)}}
    local, remote = Optimizer(BOUNDS, **spec), connect(server.url, name, BOUNDS, **spec)
    point = remote.ask()
    assert local.ask() == point
    for i in range(30):
        last, point = point, remote.step(point, cost(point) + i, time=i**2)
        assert local.step(last, cost(last) + i, time=i**2) == point
        assert abs(point.x[0] - last.x[0]) <= 0.5


def failure(call):
    with pytest.raises(AskTellError) as caught:
        call()
    return type(caught.value), str(caught.value), caught.value.field


@pytest.mark.parametrize(
    "call",
    [
        lambda opt: opt.ask(0),
        lambda opt: opt.ask("3"),
        lambda opt: opt.tell(99, 1.0),
        lambda opt: opt.tell([2, 1], [1.0, 2.0]),
        lambda opt: opt.tell(2, "3.2"),
        lambda opt: opt.tell(2, True),
        lambda opt: opt.tell([2, 3], [1.0]),
        lambda opt: opt.tell(2, 1.0, x=[99, 1, 1, 3]),
        lambda opt: opt.tell(2, 1.0, time=np.nan),
        lambda opt: opt.step(2, 1.0, n=10**6),
        lambda opt: opt.step([2, -1], [1.0, 1.0]),
        lambda opt: opt.step(2, 1.0, context={"load": 1}),
        lambda opt: opt.tell(2, 1.0, outputs={"heat": 1}),
        lambda opt: opt.hold([99, 1, 1, 3]),
        lambda opt: opt.hold(learn="no"),
        lambda opt: opt.update(bounds={"volt": (0, 1)}),
        lambda opt: opt.update(bounds={"volts": (2, 1)}),
        lambda opt: opt.update(max_step=1),
        lambda opt: opt.forget([1, 2]),
        lambda opt: opt.import_history(b"volts,fitness\n1,2\n"),
    ],
)
def test_a_bad_call_raises_the_same_error_and_changes_nothing(server, name, call):
    local = Optimizer(BOUNDS, **SPEC)
    with RemoteOptimizer(server.url, name, BOUNDS, **SPEC) as remote:
        for opt in (local, remote):
            opt.tell(opt.ask(3)[0], 1.0)
        before = remote.snapshot()
        assert failure(lambda: call(remote)) == failure(lambda: call(local))
        assert remote.snapshot() == before


@pytest.mark.parametrize(
    "fault",
    [
        {"bounds": [0, 48]},
        {"bounds": {"a": (1, np.nan)}},
        {"goal": None},
        {"algorithm": "alpst"},
        {"algorithm": 3},
        {"options": {"nonsense": 1}},
        {"seed": "7"},
        {"start": [2]},
    ],
)
def test_a_bad_spec_raises_the_same_error(server, name, fault):
    spec = {"bounds": [(0, 1)], "goal": "max", **fault}
    assert failure(lambda: RemoteOptimizer(server.url, name, **spec)) == failure(
        lambda: Optimizer(**spec)
    )


def test_the_librarys_warning_points_at_the_caller(server, name):
    with RemoteOptimizer(server.url, name, [(0, 1)], goal="max") as opt:
        opt.tell(epoch=5)
        with pytest.warns(AskTellWarning, match="counter has started over") as caught:
            opt.tell(opt.ask(100), np.zeros(100), epoch=0)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_same_spec_resumes_and_another_is_refused(server, name, connect):
    point = connect(server.url, name, BOUNDS, goal="max").ask()
    assert connect(server.url + "/", name, BOUNDS, goal="max").tell(point, 1.0).accepted == 1
    assert connect(server.url, name).best.params == point.params
    with pytest.raises(ServerError, match="goal") as caught:
        connect(server.url, name, BOUNDS, goal="min")
    assert (caught.value.status, caught.value.kind) == (409, "SpecConflict")


def test_a_deleted_optimizer_is_an_error_and_not_an_empty_one(server, name, connect):
    opt = connect(server.url, name, BOUNDS, goal="max")
    opt.delete()
    for call in (lambda: opt.best, lambda: connect(server.url, name)):
        with pytest.raises(ServerError) as caught:
            call()
        assert caught.value.kind == "NoOptimizer"


def test_a_run_moves_to_a_server_and_back(server, name, connect, tmp_path):
    local, path = Optimizer(BOUNDS, **SPEC), tmp_path / "state.json"
    point = local.ask()
    local.save(path)
    remote = connect(server.url, name, path, via="load")
    assert remote.step(point, 1.0) == local.step(point, 1.0)
    remote.save(path)
    assert Optimizer.load(path).ask(3) == local.ask(3)
    for bad in (local.snapshot()[:-9], {}):
        with pytest.raises(InvalidSnapshot):
            connect(server.url, name, bad, via="restore")


def take_steps(opt):
    point = opt.ask()
    for _ in range(10):
        point = opt.step(point, cost(point))


def test_threads_copies_and_forks_share_one_optimizer(server, name):
    with RemoteOptimizer(server.url, name, BOUNDS, goal="min") as opt:
        fork = multiprocessing.get_context("fork").Process
        children = [fork(target=take_steps, args=(opt,)) for _ in range(2)]
        for child in children:
            child.start()
        with (
            pickle.loads(pickle.dumps(opt)) as thawed,
            copy.deepcopy(opt) as twin,
            ThreadPoolExecutor(4) as pool,
        ):
            list(pool.map(take_steps, [opt, opt, thawed, twin]))
        for child in children:
            child.join(120)
        assert [child.exitcode for child in children] == [0, 0]
        assert opt.status[:3] == (66, 60, 6)


def test_tasks_share_an_optimizer_that_opens_at_the_first_call(server, name):
    async def work(opt):
        point = await opt.ask()
        await opt.tell(point, cost(point))
        return point.id

    async def main():
        opt = AsyncRemoteOptimizer(server.url, name, BOUNDS, goal="min")
        ids, status = await asyncio.gather(*(work(opt) for _ in range(8))), await opt.status
        await opt.aclose()
        return sorted(ids), status.told

    assert asyncio.run(main()) == ([*range(1, 9)], 8)


def test_a_token_is_sent_and_a_restart_is_waited_for(monkeypatch):
    local = Optimizer(BOUNDS, **SPEC)
    with Server(token="s3cret") as server:
        with pytest.raises(ServerError, match="token") as caught:
            RemoteOptimizer(server.url, "plant", BOUNDS, **SPEC, token="wrong")
        assert caught.value.status == 401
        monkeypatch.setenv("ASKTELL_TOKEN", "s3cret\n")
        with RemoteOptimizer(server.url, "plant", BOUNDS, **SPEC, retry_for=300) as remote:
            point = remote.ask()
            server.kill()
            restart = threading.Thread(target=server.start)
            restart.start()
            assert remote.step(point, 1.0) == local.step(local.ask(), 1.0)
            restart.join()


@pytest.mark.parametrize("listens", [False, True], ids=["refusing", "silent"])
def test_a_server_that_does_not_answer_is_unreachable(connect, listens):
    with socket.create_server(("127.0.0.1", 0)) if listens else socket.socket() as port:
        if not listens:
            port.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(Unreachable, match=f"cannot reach http://{address}/") as caught:
            connect(f"http://me:secret@{address}", "plant", timeout=0.1, retry_for=0.2)
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), ConnectionError)
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("host", ["127.0.0.1", "LocalHost"])
def test_loopback_goes_direct_and_not_by_a_proxy(server, name, connect, monkeypatch, host):
    with Relay(server.url) as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        for variable in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(variable, raising=False)
        connect(f"http://{host}:{server.port}", name, BOUNDS, goal="max", retry_for=0)
    assert proxy.requests == 0


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *[("url", url) for url in ("127.0.0.1:8000", "http://", None)],
        *[("name", name) for name in ("", "..", "a/best", "a\n", 7)],
        ("token", "a\r\nb"),
        ("timeout", 0),
        ("retry_for", np.nan),
    ],
)
def test_a_bad_address_is_named(server, field, value):
    with pytest.raises(InvalidInput, match=f"^{field}:"):
        RemoteOptimizer(**{"url": server.url, "name": "plant", field: value})


@pytest.mark.parametrize("kind", [RemoteOptimizer, AsyncRemoteOptimizer])
def test_it_has_every_method_and_argument_of_optimizer(kind):
    for name, member in vars(Optimizer).items():
        if name == "__init__" or not name.startswith("_"):
            assert type(vars(kind)[name]) is type(member)
            if not isinstance(member, property):
                ours, theirs = (inspect.signature(getattr(k, name)) for k in (kind, Optimizer))
                assert theirs.parameters.keys() <= ours.parameters.keys()
