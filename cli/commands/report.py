"""The `report` command."""

from typing import TYPE_CHECKING

from cpsat_omars.errors import InputError

from .. import options as opt
from ..inputs import experiment, factors_of
from ..output import print_written

if TYPE_CHECKING:
    pass


def report(
    design: opt.FileOrId,
    output: opt.Output,
    factor_table: opt.FactorTable = None,
    encoding: opt.Encoding = None,
    effect_size: opt.EffectSize = 1.0,
    center_runs: opt.CenterRuns = 0,
    factors: opt.FactorColumns = None,
    ignore: opt.Ignore = None,
    seed: opt.Seed = 0,
    force: opt.Force = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Write one HTML page about a run sheet or a design."""
    from cpsat_omars import run_sheet
    from cpsat_omars.files.writing.output import check_target, replacing
    from cpsat_omars.reporting.report import report_page

    check_target(output, force)
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a report is written as .html, not as {output.name}")
    coded = experiment(design, db, center_runs, factors, ignore)
    if coded.table and not factor_table:  # the file's runs, in the file's order
        page = report_page(coded.matrix, coded.names, coded.table.grid(), coded.blocks, effect_size)
    else:
        sheet = run_sheet(coded.matrix, factors_of(coded, factor_table, encoding), seed=seed)
        names = [factor.name for factor in sheet.factors]
        page = report_page(sheet.coded, names, sheet.table, None, effect_size)
    with replacing(output, force) as scratch:
        scratch.write_text(page, encoding="utf-8")
    print_written(output, json)
