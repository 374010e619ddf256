"""Python's own bounded deque, which drops its oldest item when a fourth is appended."""

import json
import sys
from collections import deque

items: deque[int] = deque(maxlen=3)


def answer(name: str, args: dict[str, int]) -> dict[str, object]:
    if name == "append":
        items.append(args["item"])
        return {"output": "Done"}
    try:
        item = items.pop() if name == "pop" else items.popleft()
    except IndexError:
        return {"output": "IndexError"}
    return {"output": "Got", "args": {"item": item}}


for request in map(json.loads, sys.stdin):
    print(json.dumps(answer(request["input"], request.get("args", {}))), flush=True)
