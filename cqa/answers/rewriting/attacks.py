"""The attack graph of Koutris and Wijsen, which says in what order the choices of a repair can be met.

Whatever is the same in every repair attacks nothing, but links its variables and may add dependencies.
That covers tables without conflicts, conditions across tables, and the rows within a dependency's class.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlglot import exp

from cqa.answers.rewriting.joins import Atom, Join
from cqa.answers.rewriting.policies import bare_text
from cqa.answers.rewriting.variables import Variables
from cqa.engine.binding import free_columns
from cqa.engine.scopes import Unsupported


class _Dependency(NamedTuple):
    key: frozenset[str]
    variables: frozenset[str]


class AttackGraph:
    def __init__(self, join: Join, outputs: Sequence[exp.Expr], variables: Variables) -> None:
        self._variables = variables
        terms = variables.terms.values()
        self._own = {
            atom: variables.all_of([*atom.columns, *(term.sql for term in terms if term.atom is atom)])
            for atom in join.atoms
        }
        dialect = join.atoms[0].dialect
        self._fixed = variables.all_of(
            [*(term.sql for term in terms if not term.atom), *(bare_text(o, dialect) for o in outputs)]
        )
        self._choices = {atom: self._choice(atom) for atom in join.doubtful}
        for atom, choice in self._choices.items():
            self._own[atom] |= choice.variables
        tests = [*outputs, *(c for c in join.conditions if c not in variables.equalities)]
        self._links = [*self._own.values(), *(variables.all_of(free_columns(test)) for test in tests)]
        self._holding = [
            _Dependency(variables.all_of(keys), self._own[atom])
            for atom in join.atoms
            for keys in map(atom.terms, atom.policy.unique)
            if self._never_null(atom).issuperset(keys)
        ]

    def order(self) -> list[Atom]:
        """Sort the doubtful atoms so that none attacks an earlier one."""
        waiting, fixed, order = list(self._choices), self._fixed, []
        while waiting:
            attackers = {atom: self._attackers(atom, waiting, fixed) for atom in waiting}
            first = next((atom for atom in waiting if not attackers[atom]), None)
            if first is None:
                raise Unsupported(f"a cycle in the attack graph, {_cycle(attackers)}")
            waiting.remove(first)
            order.append(first)
            fixed |= self._choices[first].variables
        return order

    def is_attacked(self, atom: Atom) -> bool:
        return bool(self._attackers(atom, list(self._choices), self._fixed))

    def covers_all_rows(self, atom: Atom) -> bool:
        """Tell whether each row of a doubtful atom that can match is in a block."""
        grouping = atom.policy.grouping
        assert grouping is not None
        pieces = (*grouping.keys, *grouping.values)
        never_null = self._never_null(atom)
        met = [sql for sql, term in zip(pieces, atom.terms(pieces), strict=True) if term in never_null]
        return set(map(atom.dialect.not_null, met)).issuperset(grouping.conditions)

    def _never_null(self, atom: Atom) -> set[str]:
        return self._variables.strict.union(atom.terms(atom.policy.not_null))

    def _choice(self, atom: Atom) -> _Dependency:
        """Give what names a block of the atom, and what a repair settles by its choice there."""
        grouping = atom.policy.grouping
        assert grouping is not None
        key = self._variables.all_of(atom.terms(grouping.keys))
        if not self.covers_all_rows(atom):
            # Each exempt row is a block of its own, which no other table can name.
            key |= {f"the exempt rows of {atom.alias}"}
        settled = self._variables.all_of(atom.terms(grouping.values)) if grouping.values else self._own[atom]
        return _Dependency(key, key | settled)

    def _attackers(self, target: Atom, among: Sequence[Atom], fixed: frozenset[str]) -> list[Atom]:
        exposed = self._choices[target].variables if target in self._choices else self._own[target]
        return [atom for atom in among if atom is not target and exposed & self._attacked(atom, among, fixed)]

    def _attacked(self, atom: Atom, among: Sequence[Atom], fixed: frozenset[str]) -> set[str]:
        """Find the variables that the choice in one of an atom's blocks can sway."""
        others = [*self._holding, *(self._choices[other] for other in among if other is not atom)]
        settled = _closure(fixed | self._choices[atom].key, others)
        links = [link - settled for link in self._links]
        edges = [_Dependency(frozenset([variable]), link) for link in links for variable in link]
        return _closure(self._choices[atom].variables - settled, edges)


def _closure(start: Iterable[str], dependencies: Sequence[_Dependency]) -> set[str]:
    known = set(start)
    while new := [d.variables for d in dependencies if d.key <= known and not d.variables <= known]:
        known.update(*new)
    return known


def _cycle(attackers: dict[Atom, list[Atom]]) -> str:
    """Walk backwards until an atom comes up again."""
    path = [next(iter(attackers))]
    while (attacker := attackers[path[-1]][0]) not in path:
        path.append(attacker)
    cycle = [attacker, *reversed(path[path.index(attacker) :])]
    return " -> ".join(atom.table.name for atom in cycle if atom.table)
