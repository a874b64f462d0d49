"""Stochastic programs in SMPS form: a core, a time and a stoch file.

The format is that of Birge et al., "A standard input format for multiperiod stochastic linear
programs", COAL Newsletter 17, 1987.
"""

from pathlib import Path

from pareto.modelling import mps, text
from pareto.modelling.smps.core import Core
from pareto.modelling.smps.parts import find_parts
from pareto.modelling.smps.parts import holds_program as holds_program
from pareto.modelling.smps.parts import recognises as recognises
from pareto.modelling.smps.periods import read_periods
from pareto.modelling.smps.program import Program
from pareto.modelling.smps.settings import Settings as Settings
from pareto.modelling.smps.stoch import read_stoch
from pareto.plain.problem import PlainProblem


def read(path: Path, settings: Settings) -> PlainProblem:
    core_file, time_file, stoch_file = find_parts(path)
    with text.reading(core_file):
        core = Core(mps.parse(lambda: text.lines(core_file)))
    with text.reading(time_file):
        periods = read_periods(text.lines(time_file), core)
    with text.reading(stoch_file):
        program = Program(core, periods, read_stoch(text.lines(stoch_file), core), settings.risk)
        if settings.scenarios is None:
            return program.listed()
        return program.sampled(settings.scenarios, settings.seed)
