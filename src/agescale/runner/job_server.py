"""The job server: one process that imports the libraries once and forks for each local job.

Most jobs would otherwise spend as long importing as working. Each job is still a process of its
own, which Snakemake starts, waits for and cancels through `agescale.runner.job`:

    job → server   "THREADS LOG" and the job's description, a line each, on a Unix socket; only
                   the user's own processes are heard
    server → job   the exit status, or minus the signal that ended the work
    job is killed  its end of the socket closes, and the server kills the work
    run ends       the server's standard input closes, and it kills all work and ends

Forking a process that has loaded these libraries is safe on Linux alone.
"""

import json
import os
import selectors
import signal
import socket
import struct
import subprocess
import sys
import traceback
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NoReturn

from agescale.runner import call, preloading
from agescale.runner.environment import JOB_SERVER, PARENT


def start(functions: Sequence[str]) -> subprocess.Popen[bytes] | None:
    """A server for jobs that call these functions, in about this order; None if it cannot run."""
    if sys.platform != "linux" or len(functions) < 2:
        return None
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind("")  # Linux picks a free name, which is no file and ends with the server
            listener.listen(socket.SOMAXCONN)
        except OSError:  # a sandbox without sockets
            return None
        name = listener.getsockname()[1:].decode()
        counts = [f"{function}={count}" for function, count in Counter(functions).items()]
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno()), *counts],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
        )
    os.environ[JOB_SERVER] = name
    return server


def stop(server: subprocess.Popen[bytes]) -> None:
    del os.environ[JOB_SERVER]
    server.communicate()


@dataclass
class _Work:
    """A forked process. When it ends, it writes to `pipe` what it has loaded."""

    pid: int
    function: str
    connection: socket.socket
    pipe: int
    loaded: bytes = b""


class _Server:
    def __init__(self, listener: socket.socket, waiting: Counter[str]) -> None:
        self._listener = listener
        self._waiting = waiting  # jobs yet to start, by function
        self._idle_tasks: deque[preloading.Task] = deque(
            partial(preloading.function, name) for name in waiting
        )
        self._running: list[_Work] = []
        self._selector = selectors.DefaultSelector()
        self._selector.register(listener, selectors.EVENT_READ)
        self._selector.register(sys.stdin, selectors.EVENT_READ)

    def serve(self) -> None:
        while True:
            events = self._selector.select(0 if self._idle_tasks else None)
            if not events:
                self._idle_tasks.popleft()()
                continue
            key = events[0][0]  # one at a time, since handling it may close the others' files
            if key.fileobj is sys.stdin:
                break
            if key.fileobj is self._listener:
                self._begin(self._listener.accept()[0])
            elif key.fileobj is key.data.connection:
                self._selector.unregister(key.fileobj)
                os.kill(key.data.pid, signal.SIGKILL)
            else:
                self._read(key.data)
        for work in self._running:
            os.kill(work.pid, signal.SIGKILL)

    def _begin(self, connection: socket.socket) -> None:
        try:
            _require_same_user(connection)
            with connection.makefile("rb") as request:
                threads, log = os.fsdecode(request.readline()).rstrip("\n").split(" ", 1)
                description = request.readline()
            function = json.loads(description)["call"]["function"]
        except (OSError, ValueError):  # another user's process, or a job that was killed at once
            connection.close()
            return
        self._waiting[function] -= 1
        preloading.function(function)
        reading, writing = os.pipe()
        os.environ[PARENT] = str(os.getpid())
        pid = os.fork()
        if pid == 0:
            for other in (self._listener, *(work.connection for work in self._running)):
                other.close()
            _work(description, log, int(threads), connection, writing)
        os.close(writing)
        work = _Work(pid, function, connection, reading)
        self._running.append(work)
        self._selector.register(connection, selectors.EVENT_READ, work)
        self._selector.register(reading, selectors.EVENT_READ, work)

    def _read(self, work: _Work) -> None:
        if more := os.read(work.pipe, 1 << 16):
            work.loaded += more
            return
        _answer(work.connection, os.waitstatus_to_exitcode(os.waitpid(work.pid, 0)[1]))
        self._running.remove(work)
        self._selector.unregister(work.pipe)
        with suppress(KeyError):
            self._selector.unregister(work.connection)
        os.close(work.pipe)
        work.connection.close()
        if self._waiting[work.function] > 1:  # then loading it here saves more than it costs
            self._idle_tasks += preloading.tasks(work.function, work.loaded)


def _require_same_user(connection: socket.socket) -> None:
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
    _, user, _ = struct.unpack("iII", credentials)
    if user != os.geteuid():
        raise PermissionError


def _answer(connection: socket.socket, status: int) -> None:
    with suppress(OSError):
        connection.sendall(b"%d\n" % status)


def _work(
    description: bytes, log: str, threads: int, connection: socket.socket, pipe: int
) -> NoReturn:
    """The life of the forked process."""
    status, known = 1, set(sys.modules)
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        status = call.run_job(description, log, threads)
        sys.stdout.flush()
        _answer(connection, status)  # the server may be busy importing
        os.write(pipe, preloading.report(known))
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)


def _main(descriptor: str, *counts: str) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches Snakemake and each job's work
    call.use_one_blas_thread()
    waiting = Counter({name: int(count) for name, count in (word.split("=") for word in counts)})
    _Server(socket.socket(fileno=int(descriptor)), waiting).serve()
    os._exit(0)  # without taking all modules apart


if __name__ == "__main__":
    _main(*sys.argv[1:])
