"""Starts a Redis server on loopback, and offers one of its keys over the adapter protocol.

Arguments that this script does not know go to `redis-server`.
"""

import argparse
import json
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedRWPair

KEY = "counter"
STARTUP_SECONDS = 10

Answer = tuple[str, dict[str, int]]


@dataclass
class Error:
    text: str


Reply = None | int | str | Error | list["Reply"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--preset", type=int, help="give the key this value first")
    options, settings = parser.parse_known_args()
    with server(settings) as redis:
        if options.preset is not None:
            call(redis, "SET", KEY, options.preset)
        for request in map(json.loads, sys.stdin):
            name, values = request["input"], request.get("args", {}).values()
            output, args = abstract(name, call(redis, *concrete(name), *values))
            print(json.dumps({"output": output, "args": args}), flush=True)


def concrete(name: str) -> list[str]:
    """The start of the command for an input. The input's argument follows it."""
    if name in ("multi", "exec", "discard"):
        return [name]
    return [name, KEY, "item"] if name == "lpush" else [name, KEY]


def abstract(name: str, reply: Reply) -> Answer:
    match name, reply:
        case _, Error(text):
            return ("WrongType" if text.startswith("WRONGTYPE") else "Error"), {}
        case _, None:
            return "Nil", {}
        case _, "OK":
            return "Ok", {}
        case _, "QUEUED":
            return "Queued", {}
        case "get" | "incrby", int(value) | str(value):
            return "Value", {"value": int(value)}
        case "del", int(keys):
            return "Removed", {"keys": keys}
        case "lpush", int(length):
            return "List", {"length": length}
        case "exec", []:
            return "Nothing", {}
        case "exec", [*_, int(value) | str(value)]:
            return "Committed", {"value": int(value)}
    raise ValueError(f"no output stands for the reply {reply!r} to {name}")


def call(redis: BufferedRWPair, *words: str | int) -> Reply:
    redis.write(f"{' '.join(map(str, words))}\r\n".encode())
    redis.flush()
    return read_reply(redis)


def read_reply(redis: BufferedRWPair) -> Reply:
    """Reads one reply in RESP2. No value here holds a line break."""
    line = redis.readline().decode().rstrip()
    match line[:1], line[1:]:
        case "+", status:
            return status
        case "-", text:
            return Error(text)
        case ":", number:
            return int(number)
        case "$" | "*", "-1":
            return None
        case "$", _:
            return redis.readline().decode().rstrip()
        case "*", count:
            return [read_reply(redis) for _ in range(int(count))]
    raise ConnectionError(f"Redis sent {line!r}")


@contextmanager
def server(settings: list[str]) -> Iterator[BufferedRWPair]:
    """A connection to a server of our own, which keeps nothing on disk."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", "", *settings]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=sys.stderr) as redis,
    ):
        try:
            with connect(port, redis) as connection, connection.makefile("rwb") as stream:
                yield stream
        finally:
            redis.terminate()


def connect(port: int, redis: subprocess.Popen[bytes]) -> socket.socket:
    deadline = time.monotonic() + STARTUP_SECONDS
    while redis.poll() is None and time.monotonic() < deadline:
        try:
            return socket.create_connection(("127.0.0.1", port))
        except ConnectionRefusedError:
            time.sleep(0.02)
    raise ConnectionError("redis-server did not start")


if __name__ == "__main__":
    main()
