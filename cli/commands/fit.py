"""The `fit` command."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from .. import options as opt
from ..output import print_json, print_paragraph, print_table
from ..reading import filled_sheet, reading_document

if TYPE_CHECKING:
    from cpsat_omars.analysis.fitting import Fit
    from cpsat_omars.analysis.least_squares import Estimate
    from cpsat_omars.files.columns.coding import Coded


def fit(
    file: opt.FilledSheet,
    response: opt.Responses = None,
    terms: opt.Terms = None,
    log: opt.LogResponses = None,
    real: Annotated[bool, Option("--real", help="Also show the estimates in real units.")] = False,
    factors: opt.FactorColumns = None,
    ignore: opt.Ignore = None,
    block_column: opt.BlockColumn = None,
    factor_table: opt.FactorTable = None,
    encoding: opt.Encoding = None,
    json: opt.Json = False,
) -> None:
    """Find the active effects in a sheet's responses."""
    from cpsat_omars.analysis.sheets import fit_sheet
    from cpsat_omars.reporting.findings import OPTIMISM

    coded = filled_sheet(file, response, factors, ignore, block_column, factor_table, encoding)
    fits = fit_sheet(coded, response or (), terms, log or ())
    if json:
        documents = [{k: v for k, v in vars(each).items() if k != "regression"} for each in fits]
        print_json({"responses": documents, **reading_document(coded)})
        return
    for each in fits:
        _print_fit(each, coded, real)
    if terms is None:
        print_paragraph(OPTIMISM)


def _print_fit(fit: "Fit", coded: "Coded", real: bool) -> None:
    from cpsat_omars.reporting.findings import change, findings, fit_summary

    print_paragraph(f"{fit.name}: {fit_summary(fit)}")
    print()
    for sentence in findings(fit, coded.named_factors(), coded.places):
        print_paragraph(sentence, "- ")
    print()
    header = ["estimate", "standard error", "95% from", "to", "p-value", "probability"]
    shown = len(header) + fit.selected
    print_table(["coded units", *header][:shown], [_row(each)[:shown] for each in fit.terms])
    if real:
        print()
        print_table(["real units", *header[:4]], [_row(each)[:5] for each in fit.real_terms])
    if fit.rivals:
        print()
        rows = [[change(each.adds, each.drops), f"{each.odds:.2g}"] for each in fit.rivals]
        print_table(["rival fits", "odds"], rows)
    print()


def _row(each: "Estimate") -> list[str | None]:
    figures = [
        each.estimate,
        each.standard_error,
        *(each.interval or [None] * 2),
        each.p_value,
        each.probability,
    ]
    forms = (".4g", ".3g", ".4g", ".4g", ".2g", ".2f")
    return [
        each.term,
        *(None if v is None else format(v, f) for v, f in zip(figures, forms, strict=True)),
    ]
