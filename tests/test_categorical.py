import re
from itertools import product
from pathlib import Path

import numpy as np
import oracles
import pytest

from cpsat_omars import best_design, fold_over
from cpsat_omars.lab.categorical import add_categorical


@pytest.mark.parametrize(
    "size",
    [
        "--factors 5 --runs 48",
        "--factors 8 --runs 96 --mid-runs 8",
        "--factors 4 --runs 52 --center-runs 4",
    ],
)
def test_every_main_effect_is_exactly_orthogonal(cli, size):
    result = cli.json(f"design {size} --categorical 2 --coded -o mixed.csv")
    design = np.loadtxt("mixed.csv", delimiter=",", skiprows=1)
    assert oracles.is_omars(design, mixed=True)
    assert design[:, -2:].all()
    assert cli.json("evaluate mixed.csv")["gm"] == result["gm"]
    assert (result["two_level_factors"], result["is_omars"]) == (2, True)


def test_labels_reach_the_sheet_and_read_back(cli):
    Path("factors.csv").write_text(
        "name,low,high,type\nBuffer,Tris,=HEPES,\nA,1,2,\nLot,0,1,categorical\nB,1,2,\nC,1,2,\n"
    )
    made = cli.json(
        "design --factor-table factors.csv --runs 48 --blocks 2 --critical Buffer -o s.csv"
    )
    read = cli.json("evaluate s.csv")
    assert Path("s.csv").read_text().count("'=HEPES") == 24
    assert read["columns_used"] == ["Buffer", "A", "Lot", "B", "C"]
    assert (read["is_omars"], read["gm"]) == (True, made["gm"])
    assert made["blocks"]["main"] == 0


@pytest.mark.parametrize("count", [1, 2])
def test_none_exists_only_when_brute_force_agrees(classes, count):
    signs = np.array(list(product((1, -1), repeat=12)))
    verdicts = set()
    for design in classes(12, 5)[::3] + classes(12, 7)[::6]:
        fitting = signs[~(signs @ design.matrix).any(axis=1)]
        exists = bool(len(fitting) and (count == 1 or not (fitting @ fitting.T).all()))
        mixed = add_categorical(fold_over(design.matrix), count, 0, 30, samples=1)
        assert (mixed.design is not None, mixed.proved) == (exists, not exists)
        verdicts.add(exists)
    assert verdicts == {True, False}


def test_a_failure_says_which_kind_and_offers_sizes_that_work(cli):
    message = cli.error("design --factors 4 --runs 33 --categorical 1")
    assert "none exists: an odd number of runs" in message
    offered = re.findall(r"--runs \d+ --center-runs \d+ --mid-runs \d+", message)
    assert cli.json(f"design --factors 4 --categorical 1 {offered[0]}")["is_omars"]
    hard = add_categorical(best_design(5, 48, mid_runs=4).matrix, 1, 0, 1e-9)
    assert (hard.design, hard.proved) == (None, False)
    assert "may exist" in hard.reason
