"""Printing how good a design is."""

from typing import TYPE_CHECKING

from .output import print_table

if TYPE_CHECKING:
    from cpsat_omars.designs.choosing import Design
if TYPE_CHECKING:
    from cpsat_omars.criteria.evaluation import Evaluation
    from cpsat_omars.matrix import Matrix
    from cpsat_omars.records import StoredDesign


def design_document(found: "Design") -> dict[str, object]:
    own = {name: getattr(found, name) for name in ("case", "center_runs", "mid_runs", "provenance")}
    return vars(found.evaluation) | own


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
