"""Offers a system to efsm: one JSON request a line comes in, and one answer goes out.

Put calls to your own system in `Turnstile.step`. Standard error is free for logging.
"""

import json
import sys
from typing import Any

FARE = 150


class Turnstile:
    def __init__(self) -> None:
        self.total = 0

    def step(self, name: str, args: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        """The output for an input, and its arguments, as interface.efsm declares them."""
        if name == "pay" and self.total < FARE:
            self.total += args["cents"]
            if self.total < FARE:
                return "Credit", {"total": self.total}
            return "Unlocked", {"change": self.total - FARE}
        if name == "push" and self.total >= FARE:
            self.total = 0
            return "Passed", {"total": self.total}
        # This answer and "silent" promise that nothing changed.
        return "refused", {}


def main() -> None:
    system = Turnstile()
    for request in map(json.loads, sys.stdin):
        output, args = system.step(request["input"], request.get("args", {}))
        print(json.dumps({"output": output, "args": args}), flush=True)


if __name__ == "__main__":
    main()
