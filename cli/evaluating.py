"""The command that judges a design, and the tables that others borrow from it."""

from typing import TYPE_CHECKING

from . import options as opt
from .inputs import experiment
from .output import print_json, print_table

if TYPE_CHECKING:
    from cpsat_omars.criteria.evaluation import Evaluation
    from cpsat_omars.matrix import Matrix
    from cpsat_omars.records import StoredDesign


def print_aliasing(design: "Evaluation | StoredDesign") -> None:
    measures = {"AAC": design.aac, "RMS": design.rms, "GM": design.gm, "max": design.max}
    print_table(
        ["correlations", "II", "IQ", "QQ"],
        [[name, *vars(values).values()] for name, values in measures.items()],
    )


def print_evaluation(result: "Evaluation") -> None:
    kind = "a strong OMARS design" if result.is_strong else "an OMARS design"
    print(
        f"{result.runs} runs, {result.factors} factors: {kind if result.is_omars else 'not OMARS'}"
    )
    if result.two_level_factors:
        print(f"  {result.two_level_factors} of the factors have two levels")
    for fault in result.faults:
        print(f"  {fault}")
    print()
    print_aliasing(result)
    print(
        f"\nThe full second-order regression is {'' if result.estimable else 'not '}estimable: "
        f"rank {result.rank} of {result.parameters}. "
        f"A foldover of this size can fit it for at most {result.c_max} factors."
    )
    if (efficiency := result.efficiency) and (errors := result.standard_errors):
        print(f"Efficiency: D {efficiency.d:.2f}, A {efficiency.a:.2f}, G {efficiency.g:.2f}")
        means = (f"{name} {value:.3f}" for name, value in vars(errors).items() if value)
        print(f"Mean standard errors, in error standard deviations: {', '.join(means)}")


def dsd_evaluation(design: "Matrix") -> "Evaluation | None":
    import cpsat_omars
    from cpsat_omars.designs.dsd import dsd_like

    dsd = dsd_like(design)
    return None if dsd is None else cpsat_omars.evaluate(dsd)


def print_dsd_comparison(ours: "Evaluation", dsd: "Evaluation | None") -> None:
    from cpsat_omars.designs.dsd import side_by_side

    print()
    if dsd is None:
        print(
            "No DSD to compare with: that takes three levels, and a conference design of this size."
        )
    else:
        print_table(["", "this design", "DSD"], side_by_side(ours, dsd))


def evaluate(
    design: opt.FileOrId,
    factors: opt.FactorColumns = None,
    ignore: opt.Ignore = None,
    center_runs: opt.CenterRuns = 0,
    dsd: opt.Dsd = False,
    db: opt.Db = opt.DEFAULT_DB,
    json: opt.Json = False,
) -> None:
    """Judge a three-level design in a file, or the foldover of a stored design."""
    import cpsat_omars

    coded = experiment(design, db, center_runs, factors, ignore)
    result = cpsat_omars.evaluate(coded.matrix, coded.names)
    compared = {"dsd": dsd_evaluation(coded.matrix)} if dsd else {}
    if json:
        columns = {"columns_used": coded.names, "columns_ignored": coded.ignored}
        print_json({**vars(result), **columns, **compared})
        return
    print(f"Factors: {', '.join(coded.names)}")
    if coded.ignored:
        print(f"Left out: {', '.join(f'{name} ({why})' for name, why in coded.ignored.items())}")
    print_evaluation(result)
    if dsd:
        print_dsd_comparison(result, compared["dsd"])


COMMANDS: opt.Commands = {"evaluate": evaluate}
