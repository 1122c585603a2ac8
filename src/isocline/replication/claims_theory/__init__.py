"""The claims of the textbooks, and of Wangersky on predators and communities, put to the test.

Where a source prints no parameters, ours are the defaults of chapters 6 to 8.
"""

from isocline.replication.claims_theory import competition, krebs, neal, populations, predators
from isocline.replication.entries import Entry, mathematics

__all__ = ["claims"]


def claims() -> list[Entry]:
    """An entry for each claim, with its verdict calculated afresh."""
    review = [*populations.claims(), *predators.claims(), *competition.claims()]
    return [*mathematics(review), *krebs.claims(), *neal.claims()]
