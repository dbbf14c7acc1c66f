"""The choice of balls, on made-up strains and cracks. No solver runs."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from parts import FULL, part, voids

from fem_joint.analysis.crack.fidelity import Fidelity
from fem_joint.analysis.selection import policy
from fem_joint.analysis.selection.executor import Executor
from fem_joint.analysis.selection.jobs import AsBuiltModel, CrackPair, VoidFreeModel, WeakenedModel
from fem_joint.analysis.selection.joint_table import JointTable
from fem_joint.analysis.selection.policy import Policy, as_built_policies, next_jobs, other_depth_policy
from fem_joint.fatigue import LifeModel, Measures
from fem_joint.geometry import Assembly
from fem_joint.runtime.context import RunContext

ROUGH, QUICK, FINE = Fidelity.ROUGH_ESTIMATE, Fidelity.QUICK_ESTIMATE, Fidelity.CRACK_MODEL
MODEL = LifeModel("N = 10 / Δε", lambda layers: 10 / layers.strain_range, 1.0, "joint", "made up")
SIX = FULL | {"balls.rows": 6, "balls.columns": 6, "package.size_mm": 5, "board.size_mm": 7}


def layers(strains):
    """A stand-in for a stabilized cycle, with the same measures in both crack paths."""
    table = np.multiply.outer(strains, np.ones((2, 1)) * [1, 1, 1, 2, 1])
    return SimpleNamespace(layers=Measures.from_table(table))


class Part(Executor):
    """A part whose strain grows with the distance from its centre, and whose cracks give the ratios that it is told."""

    def __init__(self, areas, *changes, ratios=None, strain=lambda ball: 0.005 * np.hypot(ball.x_mm, ball.y_mm)):
        listed = voids(*({"ball": ball, "area_fraction": area, "at": "package"} for ball, area in areas.items()))
        super().__init__(part(SIX, listed, *changes), RunContext())
        assembly = Assembly.of(self.case)
        modelled = assembly.modelled_sites()
        solution = SimpleNamespace(
            assembly=assembly,
            stabilized=layers([strain(ball) for ball in modelled]),
            index=lambda ball: modelled.index(assembly.symmetry_representative(ball)),
        )
        table = JointTable.of(solution, self.case.life)
        vars(self).update(table=table, find=assembly.layout.find, strain=strain, ratios=ratios or {}, grown=[])

    def _without_voids(self, global_solution, ball):
        # With no voids in its joint, it corrects no crack.
        return SimpleNamespace(stabilized=layers([self.strain(ball)]), joint=self.table.assembly.void_free_joint)

    def _share_load(self, table):
        return None

    def _with_voids(self, table, ball):
        return self._without_voids(None, ball)

    def _grow(self, table, balls, fidelity):
        self.grown.extend((ball.name, fidelity) for ball in balls)
        ratios = {ball: self.ratios.get((ball.name, fidelity), self.ratios.get(ball.name, 0.9)) for ball in balls}
        return {
            ball: ratio
            if isinstance(ratio, str)
            else SimpleNamespace(life_ratio=ratio, fidelity=fidelity, is_in_range=fidelity is FINE or ratio > 0.5)
            for ball, ratio in ratios.items()
        }

    def solved(self, active=()):
        return self.meet(self.table, *as_built_policies(self.case, self.table, MODEL, active))

    def first_jobs(self, active=()):
        return next_jobs(self.table, as_built_policies(self.case, self.table, MODEL, active)[0])


def names(balls):
    return sorted(ball.name for ball in balls)


@pytest.fixture
def crowded(monkeypatch):
    """Two voided balls count as many."""
    monkeypatch.setattr(policy, "FEW_VOIDED", 1)
    monkeypatch.setattr(policy, "FEW_TO_CRACK", 1)


def test_a_void_free_part_gets_one_model_of_its_corner():
    assert (made := Part({})).first_jobs() == [VoidFreeModel(made.find("A1"))]
    assert names(made.solved().void_free_solutions) == ["A1"]


def test_balls_that_are_loaded_alike_are_solved_only_up_to_the_limit(monkeypatch):
    made = Part({}, strain=lambda ball: 0.01)
    assert len(made.solved().void_free_solutions) == 9
    monkeypatch.setattr(policy, "MAX_WEAKEST_CANDIDATES", 4)
    assert len(made.solved().void_free_solutions) == 4


def test_a_few_voided_balls_each_get_a_model_and_the_quick_estimate():
    made = Part({"C3": 0.1, "F6": 0.2})
    c3, f6 = made.find("C3"), made.find("F6")
    cracks = [CrackPair(c3, (QUICK, FINE)), CrackPair(f6, (QUICK, FINE))]
    models = [VoidFreeModel(made.find("A1")), AsBuiltModel(c3), AsBuiltModel(f6), WeakenedModel()]
    assert made.first_jobs() == [*models, *cracks]


def test_a_near_open_joint_takes_the_area_rule_and_no_crack():
    table = (made := Part({"C3": 0.7})).solved()
    assert (made.grown, table.fidelity(made.find("C3"))) == ([], Fidelity.AREA_RULE)
    # The share p of the path is left, at 1/√p times the strain.
    share = table.crack_path_shares[row := table.row_of[made.find("C3")]].min()
    assert share < 0.15 and table.computed_ratios(MODEL)[row] == pytest.approx(share**1.5)


def test_no_crack_ratio_outlasts_the_width_that_is_left_of_its_path():
    table = (made := Part({"A1": 0.3}, ratios={"A1": 1.3})).solved()
    joint = table.assembly.joint(made.find("A1"))
    assert table.computed_ratios(MODEL)[0] == pytest.approx(joint.crack_path_share(joint.crack_paths[1]) ** 0.5)


def test_none_solves_only_the_cracks_that_are_named():
    made = Part({"A1": 0.2, "B2": 0.2}, {"analysis.local": "none", "analysis.crack": ["B2"]})
    assert made.first_jobs(active=["C3"]) == [CrackPair(made.find("B2"), (FINE, QUICK))]


def test_a_list_leaves_other_voids_to_the_area_rule_but_takes_in_active_balls():
    table = (made := Part({"A1": 0.3, "B2": 0.2}, {"analysis.local": ["B2"]})).solved(active=["C4"])
    assert (names(table.local), made.grown) == (["B2", "C4"], [("B2", QUICK)])
    assert table.fidelity(made.find("A1")) is Fidelity.AREA_RULE


def test_among_many_voids_only_a_ball_that_matters_is_refined(crowded):
    table = (made := Part({"F6": 0.2, "C3": 0.2, "C4": 0.005})).solved()
    fidelities = [table.fidelity(made.find(name)) for name in ("F6", "C3", "C4")]
    assert fidelities == [QUICK, ROUGH, Fidelity.AREA_RULE]


def test_an_inner_ball_whose_void_could_make_it_first_gets_its_own_model(crowded):
    table = (made := Part({"E5": 0.3, "C3": 0.1}, ratios={"E5": 0.55})).solved()
    assert names(table.void_free_solutions) == ["A1", "B2"]
    assert table.weakest(table.lives(MODEL)).name == "E5"
    assert next_jobs(table, Policy(MODEL, models_critical_ball=True)) == [AsBuiltModel(made.find("E5"))]


@pytest.mark.parametrize(
    ("ratios", "fidelity", "failure"),
    [
        ({QUICK: 0.3, FINE: 0.35}, FINE, None),
        ({QUICK: "stopped", FINE: 0.35}, FINE, None),
        ({QUICK: 0.3, FINE: "stopped"}, QUICK, "stopped"),
        ({QUICK: "quick stopped", FINE: "fine stopped"}, Fidelity.AREA_RULE, "fine stopped"),
    ],
)
def test_a_crack_out_of_its_range_or_stopped_goes_one_step_finer_once(ratios, fidelity, failure):
    table = (made := Part({"A1": 0.3}, ratios={("A1", at): ratio for at, ratio in ratios.items()})).solved()
    assert made.grown == [("A1", QUICK), ("A1", FINE)]
    assert (table.fidelity(made.find("A1")), table.crack_failures.get(made.find("A1"))) == (fidelity, failure)


def test_at_another_depth_the_first_estimate_stands(crowded):
    as_built = (made := Part({"F6": 0.2, "C3": 0.2})).solved()
    moved = replace(as_built, void_effects={}, done=frozenset())
    made.grown.clear()
    made.meet(moved, other_depth_policy(made.case, as_built, moved, MODEL))
    assert made.grown == [("F6", ROUGH)]


@pytest.mark.parametrize("seed", range(6))
def test_the_choice_is_pure_ends_and_finds_the_life_of_solving_every_ball(seed, crowded):
    random = np.random.default_rng(seed)
    balls = random.choice([f"{row}{column}" for row in "ABCDEF" for column in range(1, 7)], 14, replace=False).tolist()
    areas = dict(zip(balls, random.uniform(0.02, 0.25, 14).tolist(), strict=True))
    ratios = {ball: 1 - area * random.uniform(0.5, 1) for ball, area in areas.items()}
    made, every = Part(areas, ratios=ratios), Part(areas, {"analysis.local": "all"}, ratios=ratios).solved()
    assert made.first_jobs() == made.first_jobs()
    table = made.solved()
    assert (made.table.done, made.table.void_effects) == (frozenset(), {})
    assert len(set(made.grown)) == len(made.grown)
    assert sum(fidelity is QUICK for _, fidelity in made.grown) < 14
    assert table.weakest(table.lives(MODEL)) == every.weakest(every.lives(MODEL))
    life, expected = (each.distributions(MODEL).package.moments()[0] for each in (table, every))
    assert life == pytest.approx(expected, rel=policy.LIFE_TOLERANCE)
