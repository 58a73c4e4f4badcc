"""Runs the real command in forks of a process that has already imported it.

Starting Python and importing numpy, PROJ and GDAL take longer than most commands of the tests. A
fork has its own arguments, folder, streams and exit status, and leaves nothing to the next one.
"""

import atexit
import functools
import gc
import importlib
import json
import os
import runpy
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

STREAMS = ("stdin", "stdout", "stderr")
READ_LATE = {"GGXF_PROJ_CACHE", "PYTEST_CURRENT_TEST"}
"""Variables that no library reads while it loads. Any other change needs a new process."""
PRELOADED = """netCDF4 rasterio ggxf_proj.cli ggxf_proj.conversion.converting
ggxf_proj.datasets.dispatch ggxf_proj.exchange.exporting ggxf_proj.exchange.importing
ggxf_proj.exchange.validating ggxf_proj.installation.installing ggxf_proj.model.model
ggxf_proj.transformer.transformer""".split()
USUAL_ENVIRONMENT = {}
"""The environment of a test that changes nothing, in which the server starts."""


def _read_early(env):
    return {name: value for name, value in env.items() if name not in READ_LATE}


def can_run(env):
    """GGXF_PROJ_FRESH gives every command a new process, as a user's has."""
    if sys.platform != "linux" or os.environ.get("GGXF_PROJ_FRESH"):
        return False
    if threading.current_thread() is not threading.main_thread():
        return False  # The server runs one command at a time, and such a test wants several.
    return _read_early(env) == _read_early(USUAL_ENVIRONMENT)


@functools.cache
def _server():
    # Python notes at its start whether a stream can seek, so these are pipes, like a fork's.
    pipes = dict.fromkeys(STREAMS, subprocess.PIPE) | {"text": True}
    server = subprocess.Popen([sys.executable, "-P", __file__], env=USUAL_ENVIRONMENT, **pipes)
    atexit.register(server.communicate)
    return server


def run(arguments, stdin, cwd, env):
    """What ``subprocess.run`` gives for ``python -m ggxf_proj``, with its output as text."""
    server = _server()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "stdin").write_text(stdin)
        request = {"arguments": arguments, "cwd": str(Path(cwd or ".").absolute()), "env": env}
        print(json.dumps(request | {"folder": name}), file=server.stdin, flush=True)
        status = server.stdout.readline()
        assert status, server.stderr.read()
        output = [(folder / stream).read_text() for stream in STREAMS[1:]]
    return subprocess.CompletedProcess(arguments, int(status), *output)


def _next_request():
    """Returns only in a fork, which then ends as any Python process does."""
    # ``sys.stdin`` and ``sys.stdout`` stay unused, so that a fork finds their buffers empty.
    with os.fdopen(0, closefd=False) as requests:
        for line in requests:
            request = json.loads(line)
            pipes = [os.pipe() for _ in STREAMS]
            ends = [pipes[0][0], pipes[1][1], pipes[2][1]], [pipes[0][1], pipes[1][0], pipes[2][0]]
            if (child := os.fork()) == 0:
                for number, end in enumerate(ends[0]):
                    os.dup2(end, number)
                for end in (*ends[0], *ends[1]):
                    os.close(end)
                return request
            for end in ends[0]:
                os.close(end)
            _relay(Path(request["folder"]), ends[1])
            os.write(1, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    sys.exit()


def _relay(folder, ends):
    """Copy between the files of a request and a fork's pipes, which unlike files cannot seek."""

    def feed():
        with suppress(BrokenPipeError), os.fdopen(ends[0], "wb") as pipe:
            pipe.write((folder / "stdin").read_bytes())

    def drain(number):
        with os.fdopen(ends[number], "rb") as pipe:
            (folder / STREAMS[number]).write_bytes(pipe.read())

    with ThreadPoolExecutor(len(STREAMS)) as pool:
        for job in [pool.submit(feed), pool.submit(drain, 1), pool.submit(drain, 2)]:
            job.result()


def _serve():
    for name in PRELOADED:
        importlib.import_module(name)
    gc.freeze()
    request = _next_request()
    os.chdir(request["cwd"])
    for name in READ_LATE:
        os.environ.pop(name, None)
    os.environ.update(request["env"])
    sys.argv[1:] = request["arguments"]
    sys.path.insert(0, request["cwd"])
    runpy.run_module("ggxf_proj", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _serve()
