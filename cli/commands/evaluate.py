"""The `evaluate` command."""

from .. import options as opt
from ..judging import (
    dsd_evaluation,
    print_dsd_comparison,
    print_evaluation,
)
from ..output import print_json, print_paragraph, progress_bar
from ..reading import experiment, reading_document, say_how_it_was_read


def evaluate(
    design: opt.FileOrId,
    factors: opt.FactorColumns = None,
    ignore: opt.Ignore = None,
    factor_table: opt.FactorTable = None,
    encoding: opt.Encoding = None,
    block_column: opt.BlockColumn = None,
    center_runs: opt.CenterRuns = 0,
    dsd: opt.Dsd = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Judge a design in a file, or a stored one folded over."""
    import cpsat_omars
    from cpsat_omars.lab.blocking import confounding
    from cpsat_omars.lab.losses import loss_sentences, losses

    with progress_bar("Judging"):
        coded = experiment(
            design,
            db,
            center_runs,
            factors,
            ignore,
            factor_table=factor_table,
            encoding=encoding,
            block=block_column,
        )
        result, lost = cpsat_omars.evaluate(coded.matrix, coded.names), losses(coded)
    blocks = None if coded.blocks is None else confounding(coded.matrix, coded.blocks, coded.names)
    compared = {"dsd": dsd_evaluation(coded.matrix)} if dsd else {}
    say_how_it_was_read(coded, on_stdout=not json)
    if json:
        print_json(
            vars(result) | reading_document(coded) | compared | {"blocks": blocks, "lost": lost}
        )
        return
    for loss in lost:
        print_paragraph(" ".join(loss_sentences(loss)))
    print()
    print_evaluation(result, blocks)
    if dsd:
        print_dsd_comparison(result, compared["dsd"])
