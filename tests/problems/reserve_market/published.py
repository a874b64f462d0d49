"""Made-up cases in MATPOWER's and pglib-uc's formats, small enough to solve on paper."""

import json

# The cheap unit at bus 1 sends 2/3 of its power to bus 3 over the direct line, limited to 60 MW.
MATPOWER = """\
function mpc = triangle
%TRIANGLE  It's made up; mpc.bus(:, 3) = 0 in a comment does nothing.
mpc.version = '2';
mpc.baseMVA = 100;
%{
mpc.gen = [];
%}
mpc.bus = [
    1 3   0 0 0 0 1 1 0 230 1 1.1 0.9;
    2 1   0 0 0 0 1 1 0 230 1 1.1 0.9   % no semicolon
    3 1 145 9 5 0 2 1 0 230 1 1.1 0.9;
    4 4  99 0 0 0 2 1 0 230 1 1.1 0.9;
];
mpc.gen = [
    1, 0, 0, 9, -9, 1, 100, 1, 200, 10;
    3 0 0 Inf -Inf 1 100 1 ... continued
        100 20;
    3 0 0 9 -9 1 100 0 500 0;
];
mpc.branch = [
    1 2 0.01 0.1  0  0 0 0 0 0 1;
    2 3 0.01 0.05 0  0 0 0 2 0 1;
    1 3 0.01 0.1  0 60 0 0 0 0 1;
    1 3 0.01 0.1  0 60 0 0 0 0 0;
];
mpc.gencost = [
    1 0 0 3 0 0 50 500 150 2500;
    2 7 3 3 0.1 3e1 100 0 0 0;
    2 0 0 2 1 0 0 0 0 0;
];
mpc.bus_name = {'a%]'; 'b}'; 'c'; 'd'};
mpc.dcline = [1 2 1];
"""


def unit(least, most, costs, **changes):
    outputs = [least, (least + most) / 2, most]
    return {
        "must_run": 0,
        "power_output_minimum": least,
        "power_output_maximum": most,
        **dict.fromkeys(("ramp_up_limit", "ramp_down_limit"), most),
        **dict.fromkeys(("ramp_startup_limit", "ramp_shutdown_limit"), most),
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "power_output_t0": 0,
        "unit_on_t0": 0,
        "time_down_t0": 9,
        "time_up_t0": 0,
        "startup": [{"lag": 1, "cost": 5}, {"lag": 4, "cost": 50}],
        "piecewise_production": [{"mw": p, "cost": c} for p, c in zip(outputs, costs, strict=True)],
        **changes,
    }


RUNNING = {"unit_on_t0": 1, "time_up_t0": 5, "time_down_t0": 0}
PGLIB = json.dumps(
    {
        "time_periods": 2,
        "demand": [75, 125],
        "reserves": [3, 3],
        "thermal_generators": {
            "dear": unit(10, 30, [900, 1900, 3000], must_run=1, power_output_t0=10, **RUNNING),
            "cheap": unit(40, 100, [600, 900, 1500], ramp_up_limit=35),
        },
        "renewable_generators": {
            "river": {"power_output_minimum": [5, 5], "power_output_maximum": [5, 5]},
            "hill": {"power_output_minimum": [0, 0], "power_output_maximum": [30, 35]},
        },
    },
    indent=1,
)
