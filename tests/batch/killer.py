"""Runs a study again and again, each time with `kill -9` at a seeded random moment.

Usage: python -m tests.batch.killer FOLDER SEED. Prints how many runs were killed. A moment is
the n-th change to the folder, so the kills land in and around the writes on any machine.
"""

import os
import random
import signal
import sys

import pareto.batch.study
from tests.batch.economy import economise
from tests.batch.knapsack import sweep

STUDY = sweep(
    50,
    -1,
    70,
    methods=[
        "augmecon",
        {"method": "nsga2", "points": 2, "options": {"evaluations": 12, "population": 4}},
    ],
)


def die_at(moment, folder):
    def count(event, arguments):
        nonlocal moment
        if event in ("open", "os.rename", "os.mkdir", "os.remove", "os.rmdir"):
            writes = event != "open" or arguments[2] & (os.O_WRONLY | os.O_RDWR)
            moment -= bool(writes) and folder in str(arguments[0])
            if moment == 0:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(count)


def main(folder, seed):
    import pymoo.algorithms.moo.nsga2  # noqa: F401

    economise(setattr)
    # Forking spares each run the imports. No thread has been started yet.
    moments = random.Random(seed)
    for kills in range(200):
        moment = moments.randint(1, 30 + 3 * kills)
        if not (child := os.fork()):
            die_at(moment, folder)
            pareto.study(STUDY, folder, jobs=1)
            os._exit(0)
        if (code := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) != -signal.SIGKILL:
            print(kills)
            sys.exit(code)
    sys.exit("the study never finished")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
