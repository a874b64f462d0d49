"""Validates a saved front and prints what `engines.py` reports. It runs on the release too."""

import json
import sys
import time

import pareto

if __name__ == "__main__":
    model, settings = map(json.loads, sys.argv[1:])
    front, started = pareto.Front.load(model["front"]), time.monotonic()
    result = pareto.validate(front, **settings)
    seconds = time.monotonic() - started
    summary = f"{seconds:.1f} s, {len(front)} points, {result.reason or 'complete'}"
    print(json.dumps({"seconds": seconds, "summary": summary}))
