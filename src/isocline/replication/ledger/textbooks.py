"""The claims of two textbooks, paraphrased.

Krebs has the phase plane, Gause's yeasts, Birch's beetles and Tilman's model. Neal has the five
cases, and the experiments that illustrate them.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from isocline.dynamics import Community
from isocline.dynamics.equilibria import COEXISTENCE, EXTINCTION, FOUNDER_CONTROL
from isocline.notebook import listed, number
from isocline.replication import textbook
from isocline.replication.entries import CLOSE_SHARE, SCAN, Entry, claim, mathematics, value
from isocline.theory import Resources, competitors, margins, win_shares
from isocline.theory.competition import balance

TOLERANCE = 0.01
_YEASTS = "Yeasts, anaerobic (Krebs)"
_YEAST_PLACE = "Chapter 10, after Fig. 10"


def krebs() -> list[Entry]:
    experiments = [*_yeast_numbers(), *_yeast_outcomes(), *_beetles()]
    return [*mathematics(_geometry()), *experiments, *mathematics(_resources())]


def neal() -> list[Entry]:
    return [*mathematics([*_cases(), *_predictions()]), *_alcohol(), *_flour_beetles(), *_removal()]


def _alcohol_gaps(case: str) -> np.ndarray:
    """How far α and β from alcohol production are from those of mixed cultures, as shares."""
    row = textbook.printed("pairs").loc[case]
    return np.abs([row.alcohol_alpha / row.alpha - 1, row.alcohol_beta / row.beta - 1])


def _pair(alpha: tuple[float, float]) -> Community:
    return competitors("AB", K=1, alpha=alpha)


def _geometry() -> Iterator[Entry]:
    found = [_pair(alpha).outcome() for alpha in ((0.5, 2), (2, 0.5))]
    yield claim(
        "Chapter 10, Fig. 4",
        "Isoclines that do not cross",
        published="One of the two competitors dies out.",
        ours=f"If A's isocline is the outer one, {found[0]}. If B's is, {found[1]}.",
        holds=found == ["A wins", "B wins"],
    )
    pair = _pair((2, 2))
    ends = [pair.simulate(balance(pair) * [1, shift], 200).densities[-1] for shift in (0.99, 1.01)]
    winners = [pair.species[end.argmax()] for end in ends]
    yield claim(
        "Chapter 10, Fig. 4",
        "The unstable crossing",
        published="A small shift down hands the contest to the first species; a shift up, to the "
        "second.",
        ours=f"From 1% below, {winners[0]} wins; from 1% above, {winners[1]}.",
        holds=np.allclose(ends, np.eye(2), atol=1e-6),
    )


def _yeast_numbers() -> Iterator[Entry]:
    row, ages = textbook.printed("pairs", as_text=True).loc[_YEASTS], textbook.printed("yeast_ages")
    for name, spread in (("alpha", 0.005), ("beta", 0.0005)):
        item = f"Yeasts: mean {name} over three ages"
        yield value(_YEAST_PLACE, item, row[name], ages[name].mean(), spread=spread)
    alcohol = textbook.printed("yeast_alcohol").alcohol.to_numpy()
    for name, (own, rival) in (("alpha", alcohol), ("beta", alcohol[::-1])):
        spread = (rival + 0.0005) / (own - 0.0005) - rival / own
        item, printed = f"Yeasts: {name} from alcohol production", row[f"alcohol_{name}"]
        yield value(_YEAST_PLACE, item, printed, rival / own, spread=spread)


def _yeast_outcomes() -> Iterator[Entry]:
    row, mixed = textbook.printed("pairs").loc[_YEASTS], textbook.pair(_YEASTS)
    predicted = mixed.outcome(tolerance=TOLERANCE)
    alcohol = (row.alcohol_alpha, row.alcohol_beta)
    by_alcohol = textbook.pair(_YEASTS, alpha=alcohol).outcome(tolerance=TOLERANCE)
    gaps = _alcohol_gaps(_YEASTS)
    yield claim(
        _YEAST_PLACE,
        "Yeasts: the two estimates of the coefficients",
        published="Coefficients from alcohol production broadly match those from mixed cultures.",
        ours=f"They differ by {gaps[0]:.0%} for α and {gaps[1]:.0%} for β. By the first estimate "
        f"{predicted}, and by the second {by_alcohol}.",
        holds=None,
        cause="A judgement. Krebs notes the gap in α, but not what it does to the prediction.",
    )
    yield claim(
        _YEAST_PLACE,
        "Yeasts: coexistence",
        published="The yeasts coexisted in Gause's experiments.",
        ours=f"Neal agrees that neither was eliminated, and says that both stopped in a resting "
        f"stage. From the printed parameters the model predicts that {predicted}.",
        holds=None,
        cause="It is an observation, not a prediction, and our copy lacks the figures.",
    )


def _beetles() -> Iterator[Entry]:
    birch = textbook.printed("birch")
    rates = birch[["r_Calandra", "r_Rhizopertha"]]
    faster = rates.idxmax(axis=1).str.removeprefix("r_")
    right = faster + " wins" == birch.observed
    yield claim(
        "Chapter 10, Figs. 11 and 12",
        "Birch's beetles",
        published="At each temperature the winner is the species with the higher r.",
        ours=f"So it is at {right.sum()} of {len(birch)} temperatures. In the Lotka–Volterra "
        "model, r can decide this only if losses are added.",
        holds=right.all(),
    )


def _resources() -> Iterator[Entry]:
    needs, uses = [[1, 3], [3, 1]], [[1, 2], [2, 1]]
    stable, unstable = Resources(needs, uses), Resources(needs, uses[::-1])
    supplies = [(8.0, 8.0), (4.0, 10.0), (10.0, 4.0)]
    nested = {Resources([[1, 1], [2, 3]], uses).simulated_outcome(each) for each in supplies}
    yield claim(
        "Chapter 10, Fig. 6",
        "Tilman: one species needs less of both resources",
        published="That species, A, wins.",
        ours=f"In simulations at {len(supplies)} supply points, {listed(sorted(nested))}.",
        holds=nested == {"A wins"},
    )
    found = [model.simulated_outcome(each) for model, each in product((stable, unstable), supplies)]
    yield claim(
        "Chapter 10, Fig. 6",
        "Tilman: stability of the crossing",
        published="It is unstable if A takes relatively more of the resource that limits B.",
        ours=f"Simulation gives {found[3]}, and with the uses exchanged, {found[0]}.",
        holds=(found[3], found[0]) == (FOUNDER_CONTROL, COEXISTENCE),
    )
    classic = {_pair((a, b)).outcome() for a, b in product((0.5, 2), repeat=2)}
    yield claim(
        "Chapter 10, after Fig. 6",
        "Tilman and Lotka–Volterra",
        published="The two models end in the same set of outcomes.",
        ours=f"The outcomes of the resource model are: {'; '.join(sorted(set(found)))}.",
        holds=set(found) - {EXTINCTION} == classic,
    )
    # Left of A's isocline: too little of resource 1, and plenty of resource 2.
    levels = np.array([0, 0, 0.5, 8]) + np.array([[0, 0, 0, 0], [0, 0, 0.1, 0], [0, 0, 0, 0.1]])
    growth = stable.community(supplies[0]).growth(levels)[:, 0]
    limiting = int(growth[1:].argmax()) + 1
    yield claim(
        "Chapter 10, caption of Fig. 5",
        "Tilman: the limiting resource",
        published="Resource 2 limits growth to the left of the isocline, as it does below it.",
        ours=f"To the left, growth responds to resource {limiting}.",
        holds=limiting == 2,
        otherwise=SCAN,
        cause="It is one digit in machine-read text, and the same caption has resource 1 set the "
        "left isocline.",
    )


def _cases() -> Iterator[Entry]:
    side, numbered = {"below": 0.5, "above": 2}, {}
    for row in textbook.printed("case_numbers").itertuples():
        numbered[row.Index, row.number] = _pair(
            (side[row.alpha_side], side[row.beta_side])
        ).outcome()
    his, theirs = ([numbered[book, number] for number in (3, 4)] for book in ("Neal", "Krebs"))
    yield claim(
        "Section 17.3.1",
        "Conditions for cases 3 and 4",
        published="Either species can win if both coefficients exceed their ratio of capacities "
        "(case 3); they coexist if both fall short of it (case 4).",
        ours=f"Case 3 gives {his[0]}, and case 4 {his[1]}. Krebs's cases 3 and 4 are "
        f"{listed(theirs)}.",
        holds=his == [FOUNDER_CONTROL, COEXISTENCE],
    )
    cases = ("Yeasts, aerobic (Neal)", "Flour beetles", "Grain beetles")
    same = [
        textbook.pair(case, r=(0.1, 10)).outcome() == textbook.pair(case, r=(10, 0.1)).outcome()
        for case in cases
    ]
    yield claim(
        "Section 17.3.1",
        "Growth rates and the outcome",
        published="Without removal, only the capacities and coefficients set which case applies.",
        ours=f"Exchanging rates of 0.1 and 10 leaves {sum(same)} of {len(same)} cases as they "
        "were.",
        holds=all(same),
    )


def _predictions() -> Iterator[Entry]:
    for row in textbook.printed("pairs").query("source == 'Neal'").itertuples():
        pair = textbook.pair(row.Index)
        found, (first, second) = pair.outcome(tolerance=TOLERANCE), margins(pair)
        yield claim(
            "Section 17.3.1",
            f"{row.Index.removesuffix(' (Neal)')}: the model's prediction",
            published=f"The model's outcome is “{row.stated}”. The cultures' was “{row.observed}”.",
            ours=f"The model's outcome is “{found}”. When rare, the species keep "
            f"{number(first, 2)} and {number(second, 2)} of their r.",
            holds=found == row.stated,
        )


def _alcohol() -> Iterator[Entry]:
    aerobic, anaerobic = (
        _alcohol_gaps(f"Yeasts, {air} (Neal)") for air in ("aerobic", "anaerobic")
    )
    yield claim(
        "Section 17.3.1, Table 17.1",
        "Yeasts, aerobic: alcohol",
        published="Relative alcohol production matches both coefficients.",
        ours=f"It differs from them by {aerobic[0]:.0%} and {aerobic[1]:.0%}; "
        f"we count up to {CLOSE_SHARE:.0%} as a match.",
        holds=(aerobic <= CLOSE_SHARE).all(),
    )
    yield claim(
        "Section 17.3.1, Table 17.1",
        "Yeasts, anaerobic: alcohol",
        published="Alcohol production about matches β, but falls short of α.",
        ours=f"It differs from β by {anaerobic[1]:.0%}, and from α by {anaerobic[0]:.0%}.",
        holds=bool(anaerobic[1] < anaerobic[0]) if anaerobic[1] <= CLOSE_SHARE else None,
        cause=f"A judgement. We count up to {CLOSE_SHARE:.0%} as a match, and no errors are given.",
    )


def _flour_beetles() -> Iterator[Entry]:
    wins = textbook.printed("park_climates").pivot(columns="humidity", values="confusum_wins")
    drier, cooler = (-np.diff(wins, axis=axis) > 0 for axis in (1, 0))
    yield claim(
        "Section 17.3.1, Table 17.2",
        "Flour beetles: climate",
        published="T. confusum tends to win more often in drier and in cooler flour.",
        ours=f"In Table 17.2 it does in {drier.sum()} of {drier.size} steps of humidity and "
        f"{cooler.sum()} of {cooler.size} steps of temperature.",
        holds=drier.mean() > 0.5 and cooler.mean() > 0.5,
    )
    shares = win_shares(textbook.pair("Flour beetles"), [5, 40], cultures=200, seed=1)
    ahead, level, behind = shares.loc[40, 5], shares.loc[40, 40], shares.loc[5, 40]
    yield claim(
        "Section 17.3.1, Fig. 17.4",
        "Flour beetles: the indeterminate zone",
        published="Lopsided starts fix the winner; between them, chance probably decides.",
        ours=f"With both r set to 1, T. confusum wins {ahead:.0%} of 200 simulated cultures when "
        f"it starts 40 to 5 ahead, {level:.0%} from 40 each, and {behind:.0%} from 5 to 40.",
        holds=ahead > 0.95 and 0.1 < level < 0.9 and behind < 0.05,
    )


def _removal() -> Iterator[Entry]:
    ((share, gone_by),) = textbook.printed("paramecium_sampling").itertuples()
    sampled = textbook.pair("Paramecium", removal=-np.log(1 - share))
    found = sampled.outcome(tolerance=TOLERANCE)
    halving = np.log(2) / -sampled.invasion_rates()["P. caudatum"]
    yield claim(
        "Sections 17.3.1 and 17.3.2",
        "Paramecium: the effect of sampling",
        published="The daily removal of a tenth is the main reason why the faster grower, P. "
        "aurelia, displaced P. caudatum.",
        ours=f"With that removal, {found}. Once rare, P. caudatum halves only every {halving:.0f} "
        f"days, though the real one was gone by about day {gone_by}. The printed parameters may "
        "already hold some of the removal.",
        holds=None if found == "P. aurelia wins" else False,
        cause="The model can show that removal acts in that direction, but not that it is the "
        "main reason. That needs cultures that were not sampled.",
    )
