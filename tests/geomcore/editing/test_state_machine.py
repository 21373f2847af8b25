import random

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from tests.geomcore.editing.lockstep import EDITS, MESHES, Lockstep


class Edits(RuleBasedStateMachine):
    """`Lockstep` checks validity, the model and the linear attributes after every step."""

    @initialize(make=st.sampled_from(MESHES))
    def start(self, make):
        self.pair = Lockstep(make())

    @rule(names=st.lists(st.sampled_from(EDITS), min_size=1, max_size=4), seed=st.integers(0, 9999))
    def edit(self, names, seed):
        rng = random.Random(seed)
        for name in names:
            self.pair.step(name, rng)

    @rule(name=st.sampled_from(EDITS), seed=st.integers(0, 9999))
    def abandon_an_inner_bracket(self, name, seed):
        self.pair.step(name, random.Random(seed), abandon=True)

    @rule()
    def compact(self):
        self.pair.reopen()


TestEdits = Edits.TestCase
TestEdits.settings = settings(max_examples=120, stateful_step_count=20)
