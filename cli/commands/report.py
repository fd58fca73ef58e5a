"""The `report` command."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from cpsat_omars.errors import InputError

from .. import options as opt
from ..output import print_written
from ..reading import experiment, reading_lines, say_how_it_was_read

if TYPE_CHECKING:
    from cpsat_omars.files.columns.coding import Coded


def report(
    design: opt.FileOrId,
    output: opt.Output,
    factor_table: opt.FactorTable = None,
    encoding: opt.Encoding = None,
    effect_size: opt.EffectSize = 1.0,
    center_runs: opt.CenterRuns = 0,
    factors: opt.FactorColumns = None,
    ignore: opt.Ignore = None,
    block_column: opt.BlockColumn = None,
    seed: opt.Seed = 0,
    force: opt.Force = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Write one HTML page about a run sheet or a design."""
    from cpsat_omars import read_factors
    from cpsat_omars.files.writing.output import check_target, replacing
    from cpsat_omars.lab.losses import losses
    from cpsat_omars.lab.run_sheet import Plan, kept_from, lay_out
    from cpsat_omars.reporting.report import report_page

    check_target(output, force)
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a report is written as .html, not as {output.name}")
    read = partial(experiment, design, db, center_runs, factors, ignore, block=block_column)
    coded, is_bare = _read(read, factor_table, encoding)
    say_how_it_was_read(coded)
    if coded.table and not is_bare:  # the file's runs, in the file's order
        grid, lines = coded.table.grid(), reading_lines(coded)
        page = report_page(
            coded.matrix, coded.names, grid, coded.blocks, effect_size, lines, losses(coded)
        )
    else:
        named = read_factors(factor_table, encoding) if factor_table else coded.named_factors()
        sheet = lay_out(coded.matrix, named, Plan(seed), kept_from(coded)[0])
        names = [factor.name for factor in sheet.factors]
        page = report_page(sheet.coded, names, sheet.table, sheet.blocks, effect_size, sheet.notes)
    with replacing(output, force) as scratch:
        scratch.write_text(page, encoding="utf-8")
    print_written(output, json)


def _read(
    read: Callable[..., "Coded"], factor_table: Path | None, encoding: str | None
) -> tuple["Coded", bool]:
    """The experiment, and whether it is a bare design that the factor table should dress."""
    if factor_table:
        with suppress(InputError):
            coded = read()
            if not coded.responses():
                return coded, True
    return read(factor_table=factor_table, encoding=encoding), False
