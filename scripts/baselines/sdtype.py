"""SDType, the supervised baseline of the StaTIX paper, written from its description.

Paulheim and Bizer, "Type Inference on Noisy RDF Data", ISWC 2013. Each property of an instance
votes with the distribution of classes among the typed instances that have it. Its weight is the
squared distance of that distribution from the one of all typed instances.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

Property = tuple[str, bool]


class SDType:
    """Properties count in both directions."""

    def __init__(
        self, statements: Iterable[tuple[str, str, str]], classes: Iterable[tuple[str, str]]
    ) -> None:
        self.properties: dict[str, set[Property]] = defaultdict(set)
        for subject, predicate, rest in statements:
            self.properties[subject].add((predicate, False))
            if not rest.startswith('"'):
                self.properties[rest.split()[0]].add((predicate, True))
        self.stated: dict[str, set[str]] = defaultdict(set)
        for subject, name in classes:
            self.stated[subject].add(name)
        holders: Counter[Property] = Counter()
        counts: dict[Property, Counter[str]] = defaultdict(Counter)
        for subject, names in self.stated.items():
            for own in self.properties[subject]:
                holders[own] += 1
                counts[own].update(names)
        sizes = Counter(name for names in self.stated.values() for name in names)
        prior = {name: size / len(self.stated) for name, size in sizes.items()}
        everything = sum(share**2 for share in prior.values())
        self.shares = {
            own: {name: count / holders[own] for name, count in counts[own].items()}
            for own in holders
        }
        self.weights = {
            own: everything
            + sum((p - prior[name]) ** 2 - prior[name] ** 2 for name, p in s.items())
            for own, s in self.shares.items()
        }

    def missing(self, subject: str) -> dict[str, float]:
        """The confidence of each class that the subject lacks."""
        voters = sorted(own for own in self.properties[subject] if self.weights.get(own, 0) > 0)
        total, votes = sum(self.weights[own] for own in voters), defaultdict[str, float](float)
        for own in voters:
            weight = self.weights[own] / total
            for name, share in self.shares[own].items():
                votes[name] += weight * share
        return {name: vote for name, vote in votes.items() if name not in self.stated[subject]}
