"""Learns a Mealy machine with AALpy's hW, for the benchmark.

aalpy_hw.py MODEL.json SEED MAX_STEPS SECONDS prints one JSON object. MODEL.json is from
`efsm convert`. Only `run_hW` is timed, and it simulates the machine in this process.
"""

import json
import random
import signal
import sys
import time
from pathlib import Path
from typing import Any

from aalpy import RandomhWOracle, run_hW  # type: ignore[import-not-found,import-untyped,unused-ignore]

# The length of the random walk that a model must predict, for each input.
TEST_STEPS = 5000


class OutOfBudgetError(Exception):
    """AALpy has no budget of its own, and no model to give when it is stopped."""


class System:
    """A model as the black box that AALpy expects."""

    def __init__(self, model: dict[str, Any], max_steps: int) -> None:
        self.inputs: list[str] = [signature["name"] for signature in model["inputs"]]
        self.table: dict[tuple[str, str], tuple[str, str]] = {}
        for state in model["states"]:
            name = state["name"]
            self.table |= {(name, letter): ("refused", name) for letter in self.inputs}
            for t in reversed(state["transitions"]):
                self.table[name, t["input"]] = (t["output"], t["target"])
        self.state: str = model["initial"]
        self.max_steps, self.steps = max_steps, 0
        self.num_queries = self.num_steps = 0

    def pre(self) -> None:
        """There is no reset."""

    def post(self) -> None:
        """There is nothing to close."""

    def step(self, letter: str) -> str:
        if self.steps == self.max_steps:
            raise OutOfBudgetError
        self.steps += 1
        output, self.state = self.table[self.state, letter]
        return output

    def behaves_as(self, learnt: Any) -> bool:
        """Whether a learnt state is equivalent to the one that the system is in."""
        pairs, seen = [(self.state, learnt)], set()
        for ours, theirs in pairs:
            for letter in self.inputs:
                output, target = self.table[ours, letter]
                if theirs.output_fun.get(letter) != output:
                    return False
                pair = (target, theirs.transitions[letter])
                if pair not in seen:
                    seen.add(pair)
                    pairs.append(pair)
        return True


def out_of_time(*_: object) -> None:
    raise OutOfBudgetError


def main() -> None:
    seed, max_steps, seconds = map(int, sys.argv[2:])
    source = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    # AALpy gives its model only after the last test, so that test is free.
    test_steps = TEST_STEPS * len(source["inputs"])
    system = System(source, max_steps + test_steps)
    random.seed(seed)
    signal.signal(signal.SIGALRM, out_of_time)
    signal.alarm(seconds)
    began = time.process_time()
    try:
        oracle = RandomhWOracle(test_steps, reset_testing_counter=True)
        model = run_hW(
            system.inputs, system, oracle, "mealy", query_for_initial_state=False, print_level=0
        )
    except OutOfBudgetError:
        model = None
    signal.alarm(0)
    report = {
        "seconds": time.process_time() - began,
        "finished": model is not None,
        "exact": model is not None and any(map(system.behaves_as, model.states)),
        "states": len(model.states) if model else 0,
        "steps": system.steps,
        "steps_to_last_correction": system.steps - test_steps if model else system.steps,
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main()
