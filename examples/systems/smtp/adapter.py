"""Starts aiosmtpd on loopback, and offers a session with it over the adapter protocol."""

import argparse
import json
import socket
import sys
from smtplib import SMTP
from typing import Any

from aiosmtpd.controller import Controller
from aiosmtpd.handlers import Sink

COMMANDS = {
    "helo": "HELO client.example",
    "mail": "MAIL FROM:<sender@example.org>",
    "rcpt": "RCPT TO:<recipient@example.org>",
    "data": "DATA",
    "rset": "RSET",
    "quit": "QUIT",
}
OUTPUTS = {221: "Closing", 250: "Ok", 503: "BadSequence", 552: "TooLarge"}
START_MAIL_INPUT = 354
LINE = b"x" * 76 + b"\r\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size-limit", type=int, default=1000, help="the server's, in bytes")
    limit = parser.parse_args().size_limit
    with socket.create_server(("127.0.0.1", 0)) as probe:
        host, port = probe.getsockname()
    server = Controller(Sink(), host, port, server_hostname="server.example", data_size_limit=limit)
    server.start()
    try:
        session = SMTP(host, port, local_hostname="client.example")
        for request in map(json.loads, sys.stdin):
            code = send(session, request)
            if request["input"] == "quit":
                session.close()
                session.connect(host, port)
            print(json.dumps({"output": OUTPUTS.get(code, f"Reply{code}")}), flush=True)
    finally:
        server.stop()


def send(session: SMTP, request: dict[str, Any]) -> int:
    """The code of the last reply. `data` goes on to send its message if the server asks for it."""
    code, _ = session.docmd(COMMANDS[request["input"]])
    if code == START_MAIL_INPUT:
        session.send(message(request["args"]["size"]) + b".\r\n")
        code, _ = session.getreply()
    return code


def message(size: int) -> bytes:
    """Short lines of `size` bytes in all, their line ends included."""
    lines, rest = divmod(size - 2, len(LINE))
    return LINE * lines + b"x" * rest + b"\r\n"


if __name__ == "__main__":
    main()
