"""A part is known by its place in the recipe."""

import pickle
from collections import Counter

import attrs
import pytest

import evoframe as ef
from support import bowl

SQUARE = [(0, 1)] * 2


def counting(seen):
    """An operator that notes how often its own state has seen it called."""

    def count(population, context):
        context.state["calls"] = context.state.get("calls", 0) + 1
        seen.append((context.state["calls"], context.generation))
        return population

    return count


@attrs.frozen
class Both:
    """A holder that the user builds, so that the recipe does not list what is in it."""

    operators: tuple

    def __call__(self, population, context):
        return (yield from context.apply(self.operators, population))


@attrs.frozen
class ThroughMethod:
    operator: ef.Operator

    def step(self, population, context):
        return context.apply([self.operator], population)

    def __call__(self, population, context):
        return context.apply([self.step], population)


@pytest.mark.parametrize(
    "arrange",
    [
        lambda one, other: [one, one],
        lambda one, other: [{"use": "union", "groups": [[one], [one]]}],
        lambda one, other: [one, {"use": "union", "groups": [[one]]}],
        lambda one, other: [Both((one, other))],
        lambda one, other: [Both((one,)), Both((one,))],
        lambda one, other: [one, Both((one,))],
        lambda one, other: [ThroughMethod(one), ThroughMethod(one)],
    ],
    ids=["in a recipe", "in a holder", "in both", "unlisted", "unlisted twice", "mixed", "method"],
)
def test_each_place_has_a_state_of_its_own(arrange):
    seen = []
    operators = arrange(counting(seen), counting(seen))
    ef.minimize(bowl, SQUARE, algorithm={"population": 2, "operators": operators, "generations": 3})
    assert seen == [(1, 1), (1, 1), (2, 2), (2, 2), (3, 3), (3, 3)]


def wander(start, context):
    while True:
        context.state["steps"] = context.state.get("steps", 0) + 1
        yield from context.evaluate([context.state["steps"] / 1000, context.rng.random()])


TWO_STAGES = {"stages": [{"use": wander, "evaluations": 10}, {"use": wander, "evaluations": 200}]}


def test_one_search_in_two_stages_has_two_caps_and_two_states():
    result = ef.minimize(bowl, SQUARE, algorithm=TWO_STAGES | {"generations": 1})
    assert Counter(result.history.part) == {"uniform": 1, "wander": 210}
    assert (1000 * result.history.x[1:, 0]).round().tolist() == [*range(1, 11), *range(1, 201)]
    assert [stage["evaluations"] for stage in ef.resolve(TWO_STAGES).table["stages"]] == [10, 200]


@pytest.mark.parametrize("recipe", ["auto", {"operators": [Both(())] * 2}], ids=["auto", "twice"])
def test_a_resolved_recipe_can_be_sent_to_another_process(recipe):
    algorithm = ef.resolve(recipe)
    assert pickle.loads(pickle.dumps(algorithm)).table == algorithm.table


def test_a_part_that_its_holder_calls_directly_still_finds_its_own_parts():
    @attrs.frozen
    class Direct:
        operator: ef.Operator

        def __call__(self, population, context):
            return self.operator(population, context)

    union = {"use": "union", "groups": [["redraw-mutation"]]}
    recipe = {"operators": [{"use": Direct, "operator": union}]}
    result = ef.minimize(bowl, SQUARE, algorithm=recipe, budget=80, seed=1)
    assert set(result.history.part) == {"uniform", "redraw-mutation"}


def test_a_holder_that_is_given_one_object_twice_gets_two_of_its_class():
    @attrs.frozen
    class Pair:
        operators: tuple[ef.Operator, ...]

        def __call__(self, population, context):
            assert self.operators == (mutation, mutation)
            return context.apply([attrs.evolve(self.operators[1], rate=1)], population)

    mutation = ef.build(ef.Operator, "redraw-mutation")
    recipe = {"operators": [{"use": Pair, "operators": [mutation, mutation]}]}
    assert ef.minimize(bowl, SQUARE, algorithm=recipe, budget=80).nfev == 80


def test_a_part_keeps_its_name_and_cap_when_its_holder_hands_it_to_another():
    @attrs.frozen
    class Handing:
        first: ef.LocalSearch
        second: ef.LocalSearch

        def __call__(self, start, context):
            return context.for_part(self.first).improve(self.second, start)

    second = {"use": "hooke-jeeves", "evaluations": 7}
    search = {"use": Handing, "first": "nelder-mead", "second": second}
    result = ef.minimize(bowl, SQUARE, algorithm={"local_search": search, "generations": 1})
    assert Counter(result.history.part) == {"uniform": 1, "hooke-jeeves": 7}
