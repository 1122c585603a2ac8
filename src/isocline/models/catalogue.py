"""The built-in models. N is a species' own density and M its competitor's."""

from difflib import get_close_matches

from isocline.errors import InputError
from isocline.models.definition import Model

_LOGISTIC = {
    "r": "per-capita growth rate when both species are rare",
    "K": "carrying capacity",
    "alpha": "effect of one competitor, in the species' own individuals",
}
# Once own crowding is curved, a competitor is no longer a fixed number of the species' own kind.
_CURVED = _LOGISTIC | {"alpha": "each competitor lowers per-capita growth by r·α/K"}
# With a further term in N, growth no longer stops at K.
_SCALED = _CURVED | {"K": "density scale (not the carrying capacity)"}
_ENERGY = {
    "I": "food supplied, in individuals per unit time",
    "C": "upkeep of one individual",
    "b": "cost of meeting one of its own kind",
    "d": "cost of meeting a competitor",
}
_GENERATION = {
    "lambda": "output per individual when there is no crowding",
    "a": "strength of competition within the species",
    "b": "strength of competition from the other species",
}
_JOINT = "joint effect of the two densities"
_SELF = "extra crowding by the species itself, rising with the square of density"
_RIVAL = "extra crowding by the competitor, rising with the square of density"


def _ayala(number: int, name: str, formula: str, description: str, **meanings: str) -> Model:
    aliases = (f"ayala-{number}",)
    return Model(name, formula, aliases=aliases, description=description, meanings=meanings)


# Table II of Ayala, Gilpin & Ehrenfeld (1973), in its order.
AYALA = (
    _ayala(1, "lotka-volterra", "r*(1 - N/K - alpha*M/K)",
           "Every individual slows growth by the same amount.", **_LOGISTIC),
    _ayala(2, "logarithmic", "r*(1 - log(N)/log(K) - alpha*log(M)/log(K))",
           "Crowding rises with the logarithm of each density.",
           r="per-capita growth rate with one individual of each species",
           K="carrying capacity with one competitor present",
           alpha="effect of the competitor's log density"),
    _ayala(3, "square-root", "r*(1 - sqrt(N/K) - alpha*M/K)",
           "Own crowding rises with the square root of density.", **_CURVED),
    _ayala(4, "interaction", "r*(1 - N/K - alpha*M/K - beta*N*M/K)",
           "The two species also act jointly.", **_LOGISTIC, beta=_JOINT),
    _ayala(5, "quadratic-self", "r*(1 - N/K - alpha*M/K - beta*N^2/K)",
           "Own crowding bends as a parabola.", **_SCALED, beta=_SELF),
    _ayala(6, "quadratic-rival", "r*(1 - N/K - alpha*M/K - beta*M^2/K)",
           "The competitor's effect bends as a parabola.", **_LOGISTIC, beta=_RIVAL),
    _ayala(7, "theta", "r*(1 - (N/K)^theta - alpha*M/K)",
           "Own crowding rises with a fitted power of density.", **_CURVED,
           theta="shape of own crowding: below 1 it is felt early, above 1 late"),
    _ayala(8, "saturating-self", "r*(1 - N/K - alpha*M/K - beta*(1 - exp(-gamma*N))/K)",
           "Part of own crowding levels off.", **_SCALED,
           beta="size of the part that levels off", gamma="how fast it levels off"),
    _ayala(9, "saturating-rival", "r*(1 - N/K - alpha*M/K - beta*(1 - exp(-gamma*M))/K)",
           "Part of the competitor's effect levels off.", **_LOGISTIC,
           beta="size of the part that levels off", gamma="how fast it levels off"),
    _ayala(10, "interaction-quadratic", "r*(1 - N/K - alpha*M/K - beta*N*M/K - delta*N^2/K)",
           "The species act jointly, and own crowding is a parabola.",
           **_SCALED, beta=_JOINT, delta=_SELF),
    _ayala(11, "second-order",
           "r*(1 - N/K - alpha*M/K - beta*N*M/K - delta*N^2/K - gamma*M^2/K)",
           "Every term of second order is present.",
           **_SCALED, beta=_JOINT, delta=_SELF, gamma=_RIVAL),
)  # fmt: skip

# Where `theta` bends a species' effect on itself alone, a slow approach to capacity passes for a
# niche difference. This bends both effects alike.
THETA_TOTAL = Model(
    "theta-total", "r*(1 - ((N + alpha*M)/K)^theta)",
    description="Crowding by both species together rises with a fitted power.",
    meanings=_LOGISTIC | {"theta": "shape of all crowding: below 1 it is felt early, above 1 late"},
)  # fmt: skip

SCHOENER = (
    Model("schoener", "I/N - C - b*N - d*M",
          description="A fixed food supply is shared, less upkeep and encounters.",
          meanings=_ENERGY),
    Model("schoener-reduced", "I/N - b*N - d*M",
          description="A fixed food supply is shared, with no upkeep.", meanings=_ENERGY),
    Model("schoener-power", "I/N^F - C - b*N - d*M",
          description="A share of the food falls with a fitted power of density.",
          meanings=_ENERGY | {"F": "how fast one individual's share falls with density"}),
)  # fmt: skip

MAPS = (
    Model("beverton-holt", "lambda/(1 + a*N + b*M)", "map",
          description="A generation's output levels off with crowding.",
          meanings=_GENERATION),
    Model("ricker", "lambda*exp(-a*N - b*M)", "map",
          description="A generation's output peaks and then falls with crowding.",
          meanings=_GENERATION),
    Model("hassell", "lambda/(1 + a*N + b*M)^c", "map",
          description="A fitted power sets how far a generation's output falls with crowding.",
          meanings=_GENERATION | {"c": "1 is Beverton-Holt; large values approach Ricker"}),
    Model("law-watkinson", "lambda/(1 + N^a + M^b)", "map",
          description="A generation's crowding rises with powers of the densities.",
          meanings=_GENERATION | {"a": "power of own density", "b": "power of the competitor's"}),
)  # fmt: skip

# Cousens' hyperbola. The total does not depend on N, so one density of the crop is enough.
YIELD_LOSS = Model(
    "yield-loss", "Y*(1 - i*M/(100*(1 + i*M/A)))/N", "map",
    description="A crop sown at one density loses a share of its yield, which levels off.",
    meanings={"Y": "yield with no competitor",
              "i": "per cent of the yield lost to each of the first competitors",
              "A": "greatest loss, in per cent"},
)  # fmt: skip


class _OfAResource(Model):
    """Growth follows a resource that all the species draw on, so its formula holds no density."""

    def __post_init__(self) -> None:
        pass


MONOD = _OfAResource(
    "monod", "r*(1 + k)*S/(k + S)",
    description="Species only share a resource: S is what is left of it, as a share of the supply.",
    meanings={"r": "growth rate in fresh medium", "k": "half-saturation"},
)  # fmt: skip

CATALOGUE = (*AYALA, THETA_TOTAL, *SCHOENER, *MAPS, YIELD_LOSS)
# All that can be named. Monod's is no formula in densities, so it is not in the catalogue.
BUILT_IN = (*CATALOGUE, MONOD)


def model(name: str | Model) -> Model:
    """A built-in model, by either of its names.

    Parameters
    ----------
    name : str or Model
        As `isocline models` lists it. Case is ignored, and a Model is returned as it is.

    Returns
    -------
    Model

    Raises
    ------
    InputError
        If there is no such model.

    Examples
    --------
    >>> model("ayala-7").name
    'theta'
    """
    if isinstance(name, Model):
        return name
    known = {alias: each for each in BUILT_IN for alias in (each.name, *each.aliases)}
    key = str(name).strip().lower().replace("_", "-").replace(" ", "-")
    if key in known:
        return known[key]
    near = get_close_matches(key, known, n=1)
    hint = f"Did you mean {near[0]!r}? " if near else ""
    raise InputError(f"There is no model {name!r}. {hint}`isocline models` lists them.")
