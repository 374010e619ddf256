import json
import sys

balance = 0
for request in map(json.loads, sys.stdin):
    change = request["args"]["amount"] * (1 if request["input"] == "deposit" else -1)
    covered = balance + change >= 0
    balance += change if covered else 0
    answer = {"output": "Done" if covered else "Declined", "args": {"balance": balance}}
    print(json.dumps(answer), flush=True)
