import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from drawn_events import assert_identical, muon_columns, summary, write_tree

from invcount.errors import InputError
from invcount.spectra import streaming
from invcount.support import workers as parallel
from invcount.support.workers import Workers, with_idle_threads


def in_two_processes(folder, then):
    """A function that calls `then` once two processes have each taken an item."""

    def function(item):
        (folder / str(os.getpid())).touch()
        deadline = time.monotonic() + 60
        while len(list(folder.iterdir())) < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
        return then(item)

    return function


def test_two_jobs_share_the_items_and_keep_their_order(tmp_path):
    function = in_two_processes(tmp_path, lambda item: (item, os.getpid()))
    with Workers(2) as workers:
        items, pids = zip(*workers.map(function, range(30)), strict=True)
    assert items == tuple(range(30))
    others = set(pids) - {os.getpid()}
    assert others
    for other in others:
        with pytest.raises(ProcessLookupError):
            os.kill(other, 0)


@pytest.mark.parametrize(("jobs", "items"), [(1, 5), (2, 1), (2, 5)])
def test_small_work_starts_no_process(jobs, items, monkeypatch):
    monkeypatch.setattr(parallel, "_PATIENCE_SECONDS", 60)
    with Workers(jobs) as workers:
        assert set(workers.map(lambda _: os.getpid(), range(items))) == {os.getpid()}
        assert workers._pool is None


def test_work_runs_a_bounded_way_ahead_of_its_use(tmp_path):
    pids, started = tmp_path / "pids", tmp_path / "started"
    pids.mkdir()
    started.mkdir()
    with Workers(2) as workers:
        outputs = workers.map(
            in_two_processes(pids, lambda i: (started / i).touch()), "abcdefghijkl"
        )
        next(outputs)
        time.sleep(0.3)
        assert len(list(started.iterdir())) <= 9


def test_the_first_error_in_order_is_raised(tmp_path):
    def fail(item):
        raise InputError(f"item {item}")

    with Workers(2) as workers, pytest.raises(InputError, match="item 0"):
        list(workers.map(in_two_processes(tmp_path, fail), range(4)))


def test_a_dead_process_is_reported(tmp_path):
    parent = os.getpid()
    function = in_two_processes(tmp_path, lambda _: os.getpid() == parent or os._exit(1))
    with Workers(2) as workers, pytest.raises(InputError, match="fewer --jobs"):
        list(workers.map(function, range(4)))


def test_ctrl_c_stops_every_process(tmp_path):
    script = """
import os, signal, time
from invcount.support.workers import Workers, with_idle_threads
# A shell starts background jobs with Ctrl-C ignored, and their children inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
def work(item):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)
try:
    with Workers(2) as workers:
        list(workers.map(work, range(4)))
except KeyboardInterrupt:
    pass
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], start_new_session=True, **pipes) as run:
        # The calling process works too, until the two others are ready.
        pids = {int(run.stdout.readline()) for _ in range(3)}
        os.killpg(run.pid, signal.SIGINT)
        try:
            assert run.communicate(timeout=60) == (b"", b"")
        except subprocess.TimeoutExpired:
            os.killpg(run.pid, signal.SIGKILL)  # or leaving the block waits out the sleep
            raise
    for pid in pids:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_the_interpreter_is_left_as_it_was():
    before = sys.getswitchinterval()
    with Workers(2) as workers:
        assert [sys.getswitchinterval() for _ in workers.map(abs, range(3))] == [before] * 3


def test_threads_keep_the_order():
    assert Workers(2).threads(lambda item: item * item, range(9)) == [i * i for i in range(9)]


def test_idle_threads_share_the_work_of_a_busy_one():
    both, done = threading.Barrier(2, timeout=60), []

    def part(item):
        both.wait()
        done.append(item)

    Workers(2).threads(lambda parts: with_idle_threads(part, parts), [range(4)])
    assert sorted(done) == [0, 1, 2, 3]


@pytest.mark.parametrize("jobs", [1, 2])
def test_busy_threads_do_their_own_parts(jobs):
    def whole(count):
        done = []
        with_idle_threads(done.append, range(count))
        return sorted(done)

    assert Workers(jobs).threads(whole, range(9)) == [list(range(count)) for count in range(9)]


def test_an_error_in_an_idle_thread_reaches_the_caller():
    both = threading.Barrier(2, timeout=60)

    def whole(parts):
        own = threading.get_ident()

        def part(_):
            both.wait()
            if threading.get_ident() != own:
                raise InputError("from the other thread")

        with_idle_threads(part, parts)

    with pytest.raises(InputError, match="other thread"):
        Workers(2).threads(whole, [range(2)])


def test_no_jobs_is_refused():
    with pytest.raises(InputError, match="at least 1"):
        Workers(0)


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install \"\.\[dask\]\""), Workers(1, "unused"):
        pass


def test_an_unreachable_scheduler_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.3)
    # The port is ours while it is bound, and nothing listens on it.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match=f"scheduler at {address}"), Workers(1, address):
            pass


def test_a_malformed_address_is_named():
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="scheduler at nonsense://"), Workers(1, "nonsense://"):
        pass


def test_a_cluster_gives_the_local_result_even_if_a_worker_is_killed(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(streaming, "TASK_EVENTS", 200)
    for seed in range(2):
        write_tree(tmp_path / f"{seed}.root", muon_columns(4000, seed))
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        # The workers stay in the old folder, and must still find a relative path.
        monkeypatch.chdir(tmp_path)
        local = summary("*.root")
        victims = [cluster.workers[0].pid]

        def kill_midway(name, done, total):
            if done >= 1000 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        with Workers(1, cluster.scheduler_address) as workers:
            assert os.getpid() not in set(workers.map(lambda _: os.getpid(), range(4)))
            assert_identical(summary("*.root", workers=workers), local)
            assert_identical(summary("*.root", workers=workers, progress=kill_midway), local)
            assert not victims
            Path("bad.root").write_bytes(b"root\0")
            with pytest.raises(InputError, match=r"bad\.root"):
                summary("*.root", workers=workers)
