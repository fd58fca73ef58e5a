"""Pruning by a model against filtering afterwards, for 24 rows."""

import json
import subprocess
import sys
from pathlib import Path

from measuring import finish, report


def speed_up(rows: int, python: Path | str = sys.executable) -> float:
    script = Path(__file__).with_name("pruning_case.py")
    seconds = json.loads(subprocess.check_output([python, script, str(rows)]))
    print("{} rows: pruned {pruned:.1f} s, filtered {filtered:.1f} s".format(rows, **seconds))
    return seconds["filtered"] / seconds["pruned"]


if __name__ == "__main__":
    report("filtered / pruned", speed_up(24), at_least=10)
    finish()
