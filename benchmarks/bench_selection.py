"""`fit_response` beside `analyze_omars` of process-improve, on the same simulated experiments."""

import json
import subprocess
import sys

import numpy as np
from measuring import CLI, finish, fresh_path, python_with, report, timed
from selection_cases import CASES, experiments, figures

from cpsat_omars import best_design, fit_response

REPLICATES = int(sys.argv[1]) if len(sys.argv) > 1 else 500
# It takes neither blocks nor a missing value, so it gets the other runs, without their blocks.
THEIRS = """
import json, sys, warnings
import numpy as np, pandas as pd
from process_improve.experiments import analyze_omars
warnings.simplefilter("ignore")
heredity = dict(quadratic_heredity=sys.argv[1], interaction_heredity=sys.argv[1])
choices = []
for design, response in json.load(sys.stdin):
    kept = ~np.isnan(response)
    table = pd.DataFrame(np.array(design)[kept]).rename(columns=str)
    result = analyze_omars(table, np.array(response)[kept], **heredity)
    names = result.active_main_effects + result.active_interactions + result.active_quadratics
    terms = [name[:-2] + ":" + name[:-2] if name.endswith("^2") else name for name in names]
    chosen = [sorted(map(int, term.split(":"))) for term in terms]
    choices.append(chosen if result.success else None)
print(json.dumps(choices))
"""


def their_choices(python, simulated, heredity):
    data = json.dumps([(design.tolist(), response.tolist()) for design, response, *_ in simulated])
    output = subprocess.check_output([python, "-c", THEIRS, heredity], input=data, text=True)
    return json.loads(output.splitlines()[-1])


def show(name, values):
    print(f"  {name:18}", *(f"{value:6.3f}" for value in values), flush=True)


def seconds_of_the_command(design, active):
    random, path = np.random.default_rng(0), fresh_path("filled.csv")
    x = design.astype(float)
    response = (
        50 + x[:, :active] @ np.arange(2, active + 2) + 3 * x[:, 0] * x[:, 1] - 4 * x[:, 2] ** 2
    )
    header = ",".join([*(f"X{column}" for column in range(x.shape[1])), "y"])
    table = np.column_stack([x, response + random.normal(size=len(x))])
    np.savetxt(path, table, "%.6g", ",", header=header, comments="")
    return timed(lambda: subprocess.run([*CLI, "fit", path], check=True, capture_output=True))[0]


if __name__ == "__main__":
    python = python_with("process-improve==2.2.0")
    print("Power (main, interaction, square), false discovery rate, any false second-order term")
    for name, (design, *_, options) in CASES.items():
        is_main_case = name in ("3, 2", "3, 4")
        count = REPLICATES if is_main_case else REPLICATES // (10 if len(design) > 50 else 5)
        simulated = list(experiments(name, count))
        truths = [truth for *_, truth in simulated]
        ours = figures(truths, [fit_response(x, y, blocks=b).active for x, y, b, _ in simulated])
        choices = their_choices(python, simulated, "none" if "parents" in options else "strong")
        theirs = figures(truths, [map(tuple, each or []) for each in choices])
        print(f"{name} ({count} experiments; process-improve refuses {choices.count(None)})")
        show("fit", ours)
        show("process-improve", theirs)
        if is_main_case:
            report("  Lowest ratio of the powers", min(np.divide(ours[:3], theirs[:3])), at_least=1)
            report("  False discovery rate", ours[3], at_most=0.05)
            report("  Any false second-order term", ours[4], at_most=0.15)
    print(f"`fit` at 6 × 17: {seconds_of_the_command(CASES['3, 2'][0], 3):.1f} s")
    for factors in (8, 24):
        seconds = seconds_of_the_command(best_design(factors, 96).matrix, 7)
        report(f"Seconds of `fit` at {factors} × 96", seconds, at_most=10)
    finish()
