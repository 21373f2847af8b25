"""Picks on random chains of modelling nodes."""

import json
import random
from collections import Counter

import numpy as np
import pytest

import nodes
from tests.nodes.picks import trials


def test_picks_follow_their_rules_and_none_is_silently_wrong():
    results = {seed: trials.trial(seed) for seed in range(1000)}
    assert [seed for seed, each in results.items() if each.verdict == "silently wrong"] == []
    assert Counter(each.verdict for each in results.values())["right"] >= 950


@pytest.mark.parametrize(
    "seed", [5393, 5838, 6004, 10592, 10606, 10966, 20154, 21317, 21399, 31913]
)
def test_rare_trials_are_not_silently_wrong(seed):
    assert trials.trial(seed).verdict != "silently wrong"


def scattered(seed):
    """A chain, a domain, and flags of a few elements or of a ball of them."""
    rng = random.Random(seed)
    while (
        mesh := trials.evaluated((chain := trials.Chain(trials.new_chain(rng))).graph)[0]
    ) is None:
        pass
    domain = rng.choice(["face", "face", "edge", "point"])
    chosen = np.zeros(mesh.count(domain), bool)
    chosen[rng.choices(range(len(chosen)), k=rng.choice([1, 1, 3, 30]))] = True
    if domain == "face" and rng.random() < 0.4:
        firsts = mesh.positions[mesh.corner_points[mesh.face_offsets[:-1]]]
        chosen = np.linalg.norm(firsts - firsts[chosen][0], axis=1) < rng.uniform(0.3, 1.5)
    return chain, domain, chosen


def taken(chain, domain, pick):
    chain.add(f"s{len(chain.graph.nodes)}", "store_attribute", name="s", domain=domain, value=0)
    chain.store("s", domain, 1, pick)
    mesh, warnings = trials.evaluated(chain.graph.with_output(chain.last))
    return mesh, any("pick again" in text for text in warnings)


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_any_elements_come_back_and_faces_become_their_pieces(first):
    quiet = []
    for seed in range(first, first + 40):
        chain, domain, chosen = scattered(seed)
        pick = nodes.make_pick(chain.graph, chain.last, domain, np.flatnonzero(chosen))
        pick = json.loads(json.dumps(pick))
        mesh, warned = taken(chain, domain, pick)
        assert (mesh.attribute("s").values == chosen).all(), seed
        assert not warned, seed
        if domain == "face":
            chain.store("meant", "face", nodes.Expr("s"))
            chain.add("finer", "subdivide", scheme="linear")
            mesh, warned = taken(chain, domain, pick)
            if mesh is not None:
                assert warned or mesh.attribute("s") == mesh.attribute("meant"), seed
                quiet.append(not warned)
    assert np.mean(quiet) > 0.6
