"""What blocks and covariates do, as text for a terminal."""

from isocline.cli.formatting import table_text, wrapped
from isocline.data import Study
from isocline.fitting import Comparison, Fit, Gradients, PairwiseComparison, PairwiseFit

_MOST_ROWS = 60


def block_text(fit: Fit | PairwiseFit) -> str:
    table = fit.block_spreads().round(2)
    heading = "How much the blocks differ: SDs on a log scale, where 0.1 is about 10%"
    return f"{heading}\n{table_text(table)}" if len(table) else ""


def gradient_blocks(comparison: Comparison | PairwiseComparison, study: Study) -> list[str]:
    gradients = Gradients(comparison, **study.resampling)
    if not gradients.covariates:
        return []
    where = ", ".join(f"{name} = {each.at}" for name, each in gradients.covariates.items())
    tests = gradients.tests().round({"df": 1, "residual df": 1})
    blocks = [
        wrapped(f"All of the above holds at {where}. For other conditions, give --at."),
        f"Do the covariates matter, under {comparison.best.name}?\n{table_text(tests)}",
    ]
    for name in gradients.covariates if study.analysis.resamples != 0 else ():
        shares = gradients.outcome_probabilities(name)
        shares = shares.loc[:, shares.max() >= 0.005].round(2).rename(", ".join, level="species")
        tables = {
            f"Estimates along {name}, with 95% intervals": gradients.estimates(name),
            f"The probability of each outcome along {name}": shares,
        }
        for heading, table in tables.items():
            if len(table) > _MOST_ROWS:
                blocks.append(f"{heading}: see the output of --json, or the report.")
            elif len(table):
                blocks.append(f"{heading}\n{table_text(table)}")
    return blocks
