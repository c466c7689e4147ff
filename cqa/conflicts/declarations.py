"""The statements in force on one version of a database."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from cqa.conflicts.constraints import Constraint, Obligation, Ranking
from cqa.conflicts.fragments import Fragments
from cqa.conflicts.translation import translate
from cqa.engine.adapter import Declared, Table
from cqa.engine.database import Database
from cqa.engine.text import any_of
from cqa.model import errors, statements
from cqa.model.options import Options
from cqa.model.statements import Preference, Statement
from cqa.syntax import parse_constraints


class Declarations:
    """Given statements are bound at once, so that a typo shows. The catalog's wait until they are reached."""

    def __init__(self, db: Database, given: Sequence[Statement], catalog: Sequence[Declared]) -> None:
        self.db = db
        self.given = without_repeats(given)
        self.rankings: dict[Table, Ranking] = defaultdict(Ranking)
        # Whether anything can be violated: if not, no query needs to look further.
        self.any_unenforced = bool(given) or not all(entry.enforced for entry in catalog)
        # The outcome of a constraint can change with no change to a table.
        self.unstable = False
        # The tables that rules add to.
        self.derived: set[Table] = set()
        self._waiting = dict.fromkeys(catalog)
        # Catalog constraints that hold of the stored rows, and that cqa cannot evaluate on any other.
        self._unbound: dict[Declared, errors.InvalidConstraint] = {}
        self._from_catalog: list[Statement] = []
        self._constraints: list[Constraint] = []
        for statement in self.given:
            self._bind(statement)

    @property
    def fact_views(self) -> set[Table]:
        """The views that statements name. Their rows are facts, whatever tables they come from."""
        named = {table for constraint in self._constraints for table in constraint.tables} | set(
            self.rankings
        )
        return {table for table in named if table.is_view}

    def settled(self, options: Options) -> Options:
        """Fill in the defaults of `prefer` and `repair`."""
        kinds = {type(statement) for statement in self.given}
        if options.repair == "rules":
            ranks = {statements.Priority: "priority", statements.Weight: "weight"}
            kinds = {kind for kind in ranks for s in self.given if getattr(s, ranks[kind]) is not None}
        prefer = options.prefer or ("priority" if statements.Priority in kinds else "subset")
        if statements.Weight in kinds and prefer != "weight":
            message = "weights are declared, but count only with --prefer weight"
            warnings.warn(message, errors.Warning, stacklevel=2)
        return replace(
            options, prefer=prefer, repair=options.repair or ("facts" if prefer == "subset" else "deletions")
        )

    def everything(self, *, verify: bool) -> list[Constraint]:
        """List the constraints that the stored rows may violate."""
        for entry in [entry for entry in self._waiting if verify or not entry.enforced]:
            self._admit(entry)
        if verify and self._unbound:
            raise next(iter(self._unbound.values()))
        return [c for c in self._constraints if verify or not c.statement.enforced]

    def sources(self, tables: Iterable[Table]) -> set[Table]:
        """List the tables, and those from which rules derive their rows."""
        return set(tables)

    def reaching(self, tables: Iterable[Table]) -> tuple[set[Table], list[Constraint]]:
        """Find the tables and constraints that any chain of constraints ties to the given tables."""
        return self._tied(tables, self._constraints)

    def bearing_on(self, tables: Collection[Table], *, verify: bool) -> tuple[set[Table], list[Constraint]]:
        """Like `reaching`, but leave out the foreign keys if all hold, and no repair can break one."""
        reached, constraints = self.reaching(tables)
        obligations = [c for c in constraints if isinstance(c, Obligation)]
        if not obligations or verify or self.derived or not all(c.statement.enforced for c in obligations):
            return reached, constraints
        changed = {table for c in constraints if not c.statement.enforced for table in c.tables}
        parents = {head.table for obligation in obligations for head in obligation.heads}
        # With trusted rows there may be no repair, which a query on any of these tables should report.
        if any(t in parents or t.overlaps or self.rankings.get(t, Ranking()).trusted for t in changed):
            return reached, constraints
        return self._tied(tables, [c for c in constraints if not isinstance(c, Obligation)])

    def _tied(self, tables: Iterable[Table], among: list[Constraint]) -> tuple[set[Table], list[Constraint]]:
        """If `among` is `self._constraints`, it grows by the catalog's as their tables are reached."""
        reached = self.sources(tables)
        frontier = list(reached)
        ties: dict[int, set[Table]] = {}
        while frontier:
            table = frontier.pop()
            self._admit_all_on(table)
            for number, constraint in enumerate(among):
                tied = ties.get(number) or ties.setdefault(number, self.sources(constraint.tables))
                if table in tied or any(t.sql in table.overlaps for t in tied):
                    frontier += tied - reached
                    reached |= tied
        # A denial of no table is a fact about nothing, and holds for every query or none.
        return reached, [c for c in among if c.tables <= reached]

    def meets_rules(self, tables: Iterable[Table]) -> bool:
        """Tell whether rules add to the tables, or to any that constraints tie to them."""
        if not self.derived:
            return False
        names = {name for table in self.reaching(tables)[0] for name in (table.sql, *table.overlaps)}
        return any(table.sql in names for table in (*self.derived, *self.db.virtual))

    def require_bound(self, tables: Iterable[Table]) -> None:
        """Refuse to verify, or insert into, a table with a constraint that only the database can evaluate."""
        names = {name for table in tables for name in (table.sql, *table.overlaps)}
        for entry, error in self._unbound.items():
            if entry.tables & names:
                raise error

    def _admit_all_on(self, table: Table) -> None:
        names = table.overlaps | {table.sql}
        for entry in [entry for entry in self._waiting if entry.tables & names]:
            self._admit(entry)

    def _admit(self, entry: Declared) -> None:
        if entry not in self._waiting:
            return
        del self._waiting[entry]
        for statement in parse_constraints(entry.ddl(), "the catalog"):
            self._from_catalog.append(statement)
            try:
                self._bind(replace(statement, enforced=entry.enforced))
            except errors.InvalidConstraint as error:
                if not entry.enforced or isinstance(statement, statements.ForeignKey):
                    raise
                self._unbound[entry] = error

    def _bind(self, statement: Statement) -> None:
        fragments = Fragments(statement, self.db)
        if isinstance(statement, Preference):
            table = fragments.table(statement.table)
            self.rankings[table] = _ranked(self.rankings[table], statement, table, fragments)
            tables = {table}
        else:
            constraints = translate(fragments, self._primary_key)
            self._constraints += constraints
            tables = {table for constraint in constraints for table in constraint.tables}
        self.unstable |= fragments.reads_clock or any(table.is_view for table in tables)

    def _primary_key(self, table: Table) -> Sequence[str]:
        self._admit_all_on(table)
        for statement in [*self.given, *self._from_catalog]:
            is_key = isinstance(statement, statements.Unique) and statement.primary
            if (
                is_key
                and isinstance(statement, statements.Unique)
                and Fragments(statement, self.db).table(statement.table) == table
            ):
                return statement.keys
        return ()


def without_repeats(given: Sequence[Statement]) -> list[Statement]:
    by_name: dict[str, Statement] = {}
    for statement in given:
        first = by_name.setdefault(statement.name, statement)
        if replace(first, text="", origin=None) == replace(statement, text="", origin=None):
            continue
        # Different sources may each come to the same name.
        name = next(
            name for n in range(2, len(given) + 2) if (name := f"{statement.name}_{n}") not in by_name
        )
        by_name[name] = replace(statement, name=name)
    return list(by_name.values())


def _ranked(ranking: Ranking, statement: Preference, table: Table, fragments: Fragments) -> Ranking:
    if isinstance(statement, statements.Trust):
        condition = fragments.on_table(statement.where or "TRUE", table)
        return replace(ranking, trusted=any_of(filter(None, [ranking.trusted, condition])))
    is_priority = isinstance(statement, statements.Priority)
    word = "priority" if is_priority else "weight"
    if getattr(ranking, word) is not None:
        raise statement.invalid(f"{table.name} already has a {word}")
    dialect = fragments.db.dialect
    sql = fragments.on_table(statement.by, table)
    kind = dialect.kind(type_ := fragments.type_of(sql, table))
    if kind == "time":
        sql, kind = dialect.seconds(sql), "float"
    elif kind == "boolean":
        sql = f"CAST({sql} AS INTEGER)"
    elif kind not in ("integer", "decimal", "float"):
        raise statement.invalid(
            f"a {word} must be a number, date or timestamp, and this is {type_}",
            hint="map it to numbers with CASE, or convert it with CAST",
        )
    return (
        replace(ranking, priority=sql)
        if is_priority
        else replace(ranking, weight=sql, weight_is_float=kind == "float")
    )
