"""`best` beside streaming the whole level, for 24 rows and 6 columns."""

import json
import subprocess

from measuring import CLI, finish, fresh_path, report, run_enumeration, timed

SIZE = "--rows 24 --columns 6"


def document(line: str) -> dict:
    return json.loads(subprocess.check_output([*CLI, *line.split(), "--json"]))


if __name__ == "__main__":
    for by in ("j4", "max-ii"):
        run_enumeration(f"--rows 12 --best 1 --by {by}")  # these compile
        document(f"best --rows 12 --columns 6 --by {by}")
        level = f"{SIZE} --by {by} --db {fresh_path()}"
        streaming, _ = timed(lambda level=level: document(f"enumerate {level} --best 1"))
        proving, best = timed(lambda by=by: document(f"best {SIZE} --by {by}"))
        assert best["value"] == document(f"rank {level}")["designs"][0]["value"]
        print(f"{by} {best['value']}: streaming {streaming:.1f} s, best {proving:.1f} s")
        report("  streaming / best", streaming / proving, at_least=5)
    finish()
