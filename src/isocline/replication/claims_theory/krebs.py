"""Krebs on the phase plane, Gause's yeasts, Birch's beetles and Tilman's model."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from isocline.dynamics import Community
from isocline.dynamics.equilibria import COEXISTENCE, EXTINCTION, FOUNDER_CONTROL
from isocline.notebook import listed
from isocline.replication import textbook
from isocline.replication.entries import SCAN, Entry, claim, mathematics, value
from isocline.theory import Resources, competitors
from isocline.theory.pairs import balance

SOURCE = "Krebs (course notes)"
TOLERANCE = 0.01
_YEASTS = "Yeasts, anaerobic (Krebs)"
_YEAST_PLACE = "Chapter 10, after Fig. 10"


def claims() -> list[Entry]:
    experiments = [*_yeast_numbers(), *_yeast_outcomes(), *_beetles()]
    return [*mathematics(_geometry()), *experiments, *mathematics(_resources())]


def _pair(alpha: tuple[float, float]) -> Community:
    return competitors("AB", K=1, alpha=alpha)


def _geometry() -> Iterator[Entry]:
    found = [_pair(alpha).outcome() for alpha in ((0.5, 2), (2, 0.5))]
    yield claim(
        SOURCE,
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
        SOURCE,
        "Chapter 10, Fig. 4",
        "The unstable crossing",
        published="A small shift down hands the contest to the first species; a shift up, to the "
        "second.",
        ours=f"From 1% below, {winners[0]} wins; from 1% above, {winners[1]}.",
        holds=bool(np.allclose(ends, np.eye(2), atol=1e-6)),
    )


def _yeast_numbers() -> Iterator[Entry]:
    row, ages = textbook.printed("pairs", as_text=True).loc[_YEASTS], textbook.printed("yeast_ages")
    for name, spread in (("alpha", 0.005), ("beta", 0.0005)):
        item = f"Yeasts: mean {name} over three ages"
        yield value(SOURCE, _YEAST_PLACE, item, row[name], ages[name].mean(), spread=spread)
    alcohol = textbook.printed("yeast_alcohol").alcohol.to_numpy()
    for name, (own, rival) in (("alpha", alcohol), ("beta", alcohol[::-1])):
        spread = (rival + 0.0005) / (own - 0.0005) - rival / own
        item, printed = f"Yeasts: {name} from alcohol production", row[f"alcohol_{name}"]
        yield value(SOURCE, _YEAST_PLACE, item, printed, rival / own, spread=spread)


def _yeast_outcomes() -> Iterator[Entry]:
    row, mixed = textbook.printed("pairs").loc[_YEASTS], textbook.pair(_YEASTS)
    predicted = mixed.outcome(tolerance=TOLERANCE)
    alcohol = (row.alcohol_alpha, row.alcohol_beta)
    by_alcohol = textbook.pair(_YEASTS, alpha=alcohol).outcome(tolerance=TOLERANCE)
    gaps = np.abs(np.divide(alcohol, (row.alpha, row.beta)) - 1)
    yield claim(
        SOURCE,
        _YEAST_PLACE,
        "Yeasts: the two estimates of the coefficients",
        published="Coefficients from alcohol production broadly match those from mixed cultures.",
        ours=f"They differ by {gaps[0]:.0%} for α and {gaps[1]:.0%} for β. By the first estimate "
        f"{predicted}, and by the second {by_alcohol}.",
        holds=None,
        cause="A judgement. Krebs notes the gap in α, but not what it does to the prediction.",
    )
    yield claim(
        SOURCE,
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
        SOURCE,
        "Chapter 10, Figs. 11 and 12",
        "Birch's beetles",
        published="At each temperature the winner is the species with the higher r.",
        ours=f"So it is at {right.sum()} of {len(birch)} temperatures. In the Lotka–Volterra "
        "model, r can decide this only if losses are added.",
        holds=bool(right.all()),
    )


def _resources() -> Iterator[Entry]:
    needs, uses = [[1, 3], [3, 1]], [[1, 2], [2, 1]]
    stable, unstable = Resources(needs, uses), Resources(needs, uses[::-1])
    supplies = [(8.0, 8.0), (4.0, 10.0), (10.0, 4.0)]
    nested = {Resources([[1, 1], [2, 3]], uses).simulated_outcome(each) for each in supplies}
    yield claim(
        SOURCE,
        "Chapter 10, Fig. 6",
        "Tilman: one species needs less of both resources",
        published="That species, A, wins.",
        ours=f"In simulations at {len(supplies)} supply points, {listed(sorted(nested))}.",
        holds=nested == {"A wins"},
    )
    found = [model.simulated_outcome(each) for model, each in product((stable, unstable), supplies)]
    yield claim(
        SOURCE,
        "Chapter 10, Fig. 6",
        "Tilman: stability of the crossing",
        published="It is unstable if A takes relatively more of the resource that limits B.",
        ours=f"Simulation gives {found[3]}, and with the uses exchanged, {found[0]}.",
        holds=(found[3], found[0]) == (FOUNDER_CONTROL, COEXISTENCE),
    )
    classic = {_pair((a, b)).outcome() for a, b in product((0.5, 2), repeat=2)}
    yield claim(
        SOURCE,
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
        SOURCE,
        "Chapter 10, caption of Fig. 5",
        "Tilman: the limiting resource",
        published="Resource 2 limits growth to the left of the isocline, as it does below it.",
        ours=f"To the left, growth responds to resource {limiting}.",
        holds=limiting == 2,
        otherwise=SCAN,
        cause="It is one digit in machine-read text, and the same caption has resource 1 set the "
        "left isocline.",
    )
