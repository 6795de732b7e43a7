"""The command of one workflow job: `python -m agescale.runner.job LOG THREADS [-]`.

With `-` the job's description comes on standard input, as the workflow gives it. Without, the job
is repeated from the copy that it left beside its log.

It hands the job to the run's job server, which has imported the libraries already. Where there is
none, as on a cluster, it does the work itself. It imports little, to start quickly.
"""

import os
import signal
import socket
import sys

from agescale.runner.environment import JOB_SERVER, QUIET_JOBS, description_file


def _connect() -> socket.socket | None:
    if JOB_SERVER not in os.environ:
        return None
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.connect(f"\0{os.environ[JOB_SERVER]}")
    except OSError:  # the server has ended
        connection.close()
        return None
    return connection


def _work(description: bytes, log: str, threads: str) -> int:
    connection = _connect()
    if connection is None:
        from agescale.runner.call import run_job

        return run_job(description, log, int(threads))
    try:
        line = description.replace(b"\n", b" ")
        connection.sendall(os.fsencode(f"{threads} {log}\n") + line + b"\n")
        answer = connection.makefile("rb").readline()
    except ConnectionError:
        answer = b""
    if not answer:
        message = f"error: The process that did the job of {log} has gone. Run the command again."
        with open(log, "a", encoding="utf-8") as file:  # noqa: PTH123
            print(message, file=file)
        if QUIET_JOBS not in os.environ:
            print(message, file=sys.stderr)
        return 1
    status = int(answer)
    if status < 0:  # end as the job's own process did, so that Snakemake names the signal
        if -status != signal.SIGKILL:
            signal.signal(-status, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    return status


def main(log: str, threads: str, source: str = "") -> int:
    try:
        if source == "-":
            return _work(sys.stdin.buffer.read(), log, threads)
        try:
            with open(description_file(log), "rb") as file:  # noqa: PTH123
                description = file.read()
        except FileNotFoundError as error:
            remedy = "A job leaves it when the workflow runs it."
            print(f"error: {error.filename}: There is no such file. {remedy}", file=sys.stderr)
            return 2
        return _work(description, log, threads)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
