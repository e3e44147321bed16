"""SDType, the supervised baseline of the StaTIX paper, written from its description.

Paulheim and Bizer, "Type Inference on Noisy RDF Data", ISWC 2013. Each incoming or outgoing
property of an instance votes with the distribution of classes among the typed instances that have
it. The vote's weight is the squared distance of that distribution from the prior, which is the
distribution among all typed instances.
"""

from collections import Counter, defaultdict

from common.graphs import Graph, object_of

# A predicate, and whether it is incoming.
Property = tuple[str, bool]


class SDType:
    def __init__(self, graph: Graph) -> None:
        self.properties: dict[str, set[Property]] = defaultdict(set)
        for subject, predicate, tail in graph.statements:
            self.properties[subject].add((predicate, False))
            if not tail.startswith('"'):
                self.properties[object_of(tail)].add((predicate, True))
        self.stated_classes: dict[str, set[str]] = defaultdict(set)
        for instance, class_iri in graph.memberships:
            self.stated_classes[instance].add(class_iri)

        # For each property, count the typed instances that have it, in all and by class.
        holders: Counter[Property] = Counter()
        holders_by_class: dict[Property, Counter[str]] = defaultdict(Counter)
        class_sizes: Counter[str] = Counter()
        for instance, classes in self.stated_classes.items():
            class_sizes.update(classes)
            for prop in self.properties[instance]:
                holders[prop] += 1
                holders_by_class[prop].update(classes)

        prior = {iri: size / len(self.stated_classes) for iri, size in class_sizes.items()}
        # This is the squared distance of an all-zero distribution from the prior. A property's
        # weight starts from it, and is corrected for each class that occurs with the property.
        squared_prior = sum(share**2 for share in prior.values())
        self.class_shares: dict[Property, dict[str, float]] = {}
        self.weights: dict[Property, float] = {}
        for prop, counts in holders_by_class.items():
            shares = {iri: count / holders[prop] for iri, count in counts.items()}
            self.class_shares[prop] = shares
            self.weights[prop] = squared_prior + sum(
                (share - prior[iri]) ** 2 - prior[iri] ** 2 for iri, share in shares.items()
            )

    def missing_classes(self, instance: str) -> dict[str, float]:
        """The confidence of each class that the instance is not stated to have."""
        voters = sorted(prop for prop in self.properties[instance] if self.weights.get(prop, 0) > 0)
        total_weight = sum(self.weights[prop] for prop in voters)
        votes = defaultdict[str, float](float)
        for prop in voters:
            weight = self.weights[prop] / total_weight
            for iri, share in self.class_shares[prop].items():
                votes[iri] += weight * share
        return {
            iri: vote for iri, vote in votes.items() if iri not in self.stated_classes[instance]
        }
