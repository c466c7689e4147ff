"""Pick the rewriting that fits a query, or say why there is none."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sqlglot import exp

from cqa.answers.ranges import has_only_selected_groups
from cqa.answers.result import Answers, answer_names, chosen_rows, comparable
from cqa.answers.rewriting.attacks import AttackGraph
from cqa.answers.rewriting.joins import Join
from cqa.answers.rewriting.lookups import LookupWriter, find_lookups
from cqa.answers.rewriting.policies import Policy, policies_for
from cqa.answers.rewriting.pruning import prune
from cqa.answers.rewriting.ranges import RangeWriter
from cqa.answers.rewriting.sources import Sources
from cqa.answers.rewriting.stages import by_stages
from cqa.answers.rewriting.variables import Variables
from cqa.engine import trees
from cqa.engine.adapter import Column, Table
from cqa.engine.binding import Binder
from cqa.engine.database import Database
from cqa.engine.resolving import expand_views, find_call
from cqa.engine.scopes import Unsupported
from cqa.engine.text import aliased, commas, group_by
from cqa.model.errors import NotSupportedError
from cqa.repairs.index import Index

METHOD = "rewriting"


def by_rewriting(
    query: exp.Expr, columns: Sequence[Column], ranged: set[int], semantics: str, index: Index
) -> Answers | None:
    """Answer a prepared query from its text and the constraints. None means that the plain query does."""
    try:
        policies = _policies(query, index)
        if not any(policy.changes_rows for policy in policies.values()):
            if not query.find(exp.With):
                _shorten_names(query, index.db)
            return None
        if semantics in ("iar", "icr"):
            raise Unsupported(f"the semantics {semantics}")
        bound = _bound(query, policies, index.db)
        _shorten_names(bound, index.db)
        if ranged or has_only_selected_groups(query):
            join = Join(policies, index.db.dialect, bag=True)
            return RangeWriter(bound, join, index.db).answers(columns, ranged, semantics, METHOD)
        return _Rewriter(bound, columns, policies, index.db).answers(semantics)
    except Unsupported as obstacle:
        raise no_rewriting(obstacle) from None


def no_rewriting(obstacle: Unsupported) -> NotSupportedError:
    way_out = "`cqa query` still answers it, with the default back end"
    return NotSupportedError(
        f"there is no rewriting for {obstacle.message}",
        hint=f"{obstacle.hint}; otherwise {way_out}" if obstacle.hint else way_out,
    )


def if_cheaper(query: exp.Expr, columns: Sequence[Column], index: Index) -> Answers | None:
    """Give certain answers by the cheap shape, rather than build an index that may never be used again,
    or join one that is nearly as large as its table."""
    try:
        policies = _policies(query, index)
        keyed = [table for table, policy in policies.items() if policy.grouping]
        if not (index.first_sight(keyed) or any(map(index.is_crowded, keyed))):
            return None
        rewriter = _Rewriter(_bound(query, policies, index.db), columns, policies, index.db)
        return rewriter.for_this_data() if rewriter.is_cheap else None
    except Unsupported:
        return None


def _policies(query: exp.Expr, index: Index) -> dict[Table, Policy]:
    tables = trees.tables_read(query)
    if not index.may_doubt:
        return dict.fromkeys(tables, Policy())
    if call := find_call(query, "opaque"):
        raise Unsupported(f"{index.db.dialect.render(call)}, which may read tables")
    return policies_for(tables, index.declarations, index.options)


def _bound(query: exp.Expr, policies: Mapping[Table, Policy], db: Database) -> exp.Expr:
    if call := find_call(query, "volatile"):
        raise Unsupported(f"{db.dialect.render(call).strip()}, which changes from run to run")
    query = query.copy()
    expand_views(query, lambda table: True)
    bound = Binder(db).query(query).query
    for node in bound.find_all(exp.Table):
        table = trees.table_of(node)
        if table and table not in policies:
            raise Unsupported(f"the view {table.name}")
    return bound


def _shorten_names(query: exp.Expr, db: Database) -> None:
    for node in query.find_all(exp.Table):
        if table := trees.table_of(node):
            node.set("this", exp.Var(this=db.short_name(table)))


class _Rewriter:
    """For a select-project-join query."""

    def __init__(
        self, query: exp.Expr, columns: Sequence[Column], policies: Mapping[Table, Policy], db: Database
    ) -> None:
        self._db = db
        self._columns = columns
        self._join = join = Join(policies, db.dialect, bag=False)
        self._outputs = join.add_query(query)
        self._variables = Variables(join, db)
        self._graph = AttackGraph(join, self._outputs, self._variables)
        self._lookups = find_lookups(join, self._outputs, self._variables, self._graph)
        self._sources = Sources(join, self._outputs, db)

    @property
    def is_cheap(self) -> bool:
        return self._lookups is not None and not any(atom.policy.scoring for atom in self._join.atoms)

    def for_this_data(self) -> Answers:
        """Give the certain answers by a statement that is right on any data, and quick on what is there."""
        if self._lookups:
            prune(self._lookups, self._outputs, self._sources, self._db)
        return self.answers("certain")

    def answers(self, semantics: str) -> Answers:
        names, sources = answer_names(len(self._columns)), self._sources
        values = comparable(
            list(map(self._db.dialect.render, self._outputs)), self._columns, self._db.dialect
        )
        matches = sources.matches(aliased(values, names))
        possible = f"SELECT DISTINCT {commas(names)} FROM ({matches}) AS _possible"
        if semantics == "possible":
            return Answers(sources.statement(possible), METHOD)
        certain = self._certain(values, sources) if self._join.doubtful else possible
        flagged = (
            f"SELECT {commas(names)}, TRUE AS _certain FROM ({certain}) AS _certain "
            f"UNION ALL SELECT {commas(names)}, FALSE FROM ({matches}) AS _possible"
        )
        listed = commas(names, ["bool_or(_certain) AS _certain"])
        marked = f"SELECT {listed} FROM ({flagged}) AS _both{group_by(names)}"
        answers = chosen_rows(f"({sources.statement(marked)})", names, semantics, METHOD)
        return answers._replace(sql=sources.statement(certain)) if semantics == "certain" else answers

    def _certain(self, values: Sequence[str], sources: Sources) -> str:
        if self._lookups is None:
            return by_stages(self._graph.order(), values, sources)
        writer = LookupWriter(self._lookups, self._join, self._variables, sources)
        return writer.certain(self._outputs, values, self._columns)
