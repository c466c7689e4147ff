"""The cheap shape, for a join in which one root table leads to each of the others through its whole key.

A block of the root gives a certain answer if all its matches agree, and no chain of lookups from it fails.
So the plain join finds the candidates, and outer joins from just those blocks find the ones to drop.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from sqlglot import exp

from cqa.answers.result import answer_names
from cqa.answers.rewriting.attacks import AttackGraph
from cqa.answers.rewriting.joins import Atom, Join
from cqa.answers.rewriting.policies import bare_text
from cqa.answers.rewriting.sources import Sources
from cqa.answers.rewriting.variables import Term, Variables
from cqa.engine import trees
from cqa.engine.adapter import Column
from cqa.engine.binding import free_columns
from cqa.engine.text import aliased, all_of, commas, numbered, qualified

ORDERED = ("integer", "decimal", "float", "time", "text")


@dataclass(frozen=True)
class Lookups:
    """`anchors` name a block of the root. If it has no conflicts, they are what the lookups take from it."""

    root: Atom
    anchors: list[str]
    # For each other atom in turn, the terms of its key with the values to look up.
    steps: dict[Atom, list[tuple[str, Term]]]


def find_lookups(
    join: Join, outputs: Sequence[exp.Expr], variables: Variables, graph: AttackGraph
) -> Lookups | None:
    if any(map(trees.may_return_sets, outputs)):
        return None
    keys = {atom: _keys(atom, graph) for atom in join.atoms}
    for root in sorted(join.atoms, key=lambda atom: not atom.policy.grouping):
        steps = _steps(root, keys, variables)
        if steps is None or graph.is_attacked(root):
            continue
        if grouping := root.policy.grouping:
            if keys[root] and not grouping.nulls_equal:
                return Lookups(root, keys[root][0], steps)
            continue
        lookups = Lookups(root, _taken_from(root, steps), steps)
        shared = [join.atoms_of(node) for node in [*outputs, *_tests(lookups, join, variables)]]
        if lookups.anchors and not any(root in atoms and len(atoms) > 1 for atoms in shared):
            return lookups
    return None


def _keys(atom: Atom, graph: AttackGraph) -> list[list[str]]:
    """List the keys under which every repair holds one row for each value that is stored."""
    grouping = atom.policy.grouping
    if grouping is None:
        return [atom.terms(keys) for keys in atom.policy.unique]
    return [atom.terms(grouping.keys)] if not grouping.values and graph.covers_all_rows(atom) else []


def _steps(
    root: Atom, keys: dict[Atom, list[list[str]]], variables: Variables
) -> dict[Atom, list[tuple[str, Term]]] | None:
    steps: dict[Atom, list[tuple[str, Term]]] = {}
    while len(steps) < len(keys) - 1:
        known = [None, root, *steps]
        for atom, key in [(a, key) for a in keys if a not in known for key in keys[a]]:
            values = [next((t for t in variables.equal_to(sql) if t.atom in known), None) for sql in key]
            if all(values):
                steps[atom] = list(zip(key, filter(None, values), strict=True))
                break
        else:
            return None
    return steps


def _taken_from(root: Atom, steps: dict[Atom, list[tuple[str, Term]]]) -> list[str]:
    return list(dict.fromkeys(term.sql for pairs in steps.values() for _, term in pairs if term.atom is root))


def _tests(lookups: Lookups, join: Join, variables: Variables) -> list[exp.Expr]:
    """List the conditions that are not themselves a lookup."""
    made = {frozenset((key, term.sql)) for pairs in lookups.steps.values() for key, term in pairs}
    return [condition for condition in join.conditions if variables.equalities.get(condition) not in made]


class LookupWriter:
    def __init__(self, lookups: Lookups, join: Join, variables: Variables, sources: Sources) -> None:
        self._lookups = lookups
        self._join = join
        self._variables = variables
        self._sources = sources
        self._dialect = lookups.root.dialect
        self._anchors = numbered("_anchor", len(lookups.anchors))

    def certain(self, outputs: Sequence[exp.Expr], values: Sequence[str], columns: Sequence[Column]) -> str:
        """Select the certain answers as a1, a2 …, where `values` spell the `outputs`."""
        names = answer_names(len(values))
        varying = {
            name: column for name, o, column in zip(names, outputs, columns, strict=True) if self._varies(o)
        }
        listed = aliased([*self._lookups.anchors, *values], [*self._anchors, *names])
        candidates = self._sources.define("_candidates", self._agreeing(listed, names, varying))
        # Candidates that were merged by their anchors differ already, if they show those.
        is_distinct = bool(varying) and set(self._lookups.anchors) <= set(values)
        answers = f"SELECT {'DISTINCT ' * (not is_distinct)}{commas(names)} FROM {candidates} AS _candidates"
        if failing := self._failing(candidates):
            failed = self._sources.define("_failed", failing)
            same = self._same(qualified("_failed", self._anchors))
            answers += f" WHERE NOT EXISTS (SELECT 1 FROM {failed} AS _failed WHERE {same})"
        return answers

    def _varies(self, output: exp.Expr) -> bool:
        """Tell whether the matches of one block of the root can differ in an output."""
        root = self._lookups.root
        if root.policy.grouping:
            is_key = bare_text(output, self._dialect) in self._lookups.anchors
            return bool(free_columns(output)) and not is_key
        return any(atom is not root for atom in self._join.atoms_of(output))

    def _agreeing(self, listed: list[str], names: list[str], varying: dict[str, Column]) -> str:
        """Select the anchors whose matches all give one answer, with that answer."""
        matches = self._sources.matches(listed)
        if not varying:
            return matches
        steady = commas(self._anchors, (name for name in names if name not in varying))
        if all(self._dialect.kind(column.type) in ORDERED for column in varying.values()):
            agree = [f"count({v}) = 0 OR (count({v}) = count(*) AND min({v}) = max({v}))" for v in varying]
            least = commas(f"min({name}) AS {name}" for name in varying)
            # Outside CASE, a planner takes these equalities to keep one row, and then picks nested loops.
            groups = f"GROUP BY {steady} HAVING CASE WHEN {all_of(agree)} THEN TRUE ELSE FALSE END"
            return f"SELECT {steady}, {least} FROM ({matches}) AS _matches {groups}"
        distinct = f"SELECT DISTINCT * FROM ({matches}) AS _matches"
        ways = f"count(*) OVER (PARTITION BY {steady}) AS _ways"
        counted = f"SELECT _distinct.*, {ways} FROM ({distinct}) AS _distinct"
        return f"SELECT * FROM ({counted}) AS _counted WHERE _ways = 1"

    def _failing(self, candidates: str) -> str | None:
        """Select the candidates' anchors from which some choice of rows leads to no match."""
        root, steps = self._lookups.root, self._lookups.steps
        tests = [
            self._dialect.render(test)
            for test in _tests(self._lookups, self._join, self._variables)
            if root.policy.grouping or self._join.atoms_of(test) != [root]
        ]
        if not tests and not steps:
            return None
        wanted = f"SELECT 1 FROM {candidates} AS _candidates WHERE {self._same(self._lookups.anchors)}"
        source = f"(SELECT * FROM {self._sources.item(root)} WHERE EXISTS ({wanted})) AS {root.alias}"
        for atom, pairs in steps.items():
            rows = f"(SELECT {atom.alias}.*, 1 AS _found{atom.alias} FROM {self._sources.item(atom)})"
            source += f" LEFT JOIN {rows} AS {atom.alias} ON {all_of(f'{key} = {t.sql}' for key, t in pairs)}"
        holds = all_of([*(f"_found{atom.alias} IS NOT NULL" for atom in steps), *tests])
        listed = commas(aliased(self._lookups.anchors, self._anchors))
        # CASE stops at the first test that fails, as WHERE does in the plain query.
        return f"SELECT {listed} FROM {source} WHERE CASE WHEN {holds} THEN FALSE ELSE TRUE END"

    def _same(self, values: Sequence[str]) -> str:
        pairs = zip(qualified("_candidates", self._anchors), values, strict=True)
        return all_of(f"{anchor} = {value}" for anchor, value in pairs)
