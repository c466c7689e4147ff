"""What repairs may do to each table of a query, as far as the constraints alone tell."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from sqlglot import exp

from cqa.conflicts.constraints import Constraint, Grouping, Obligation, Prohibition, Ranking, column_names
from cqa.conflicts.declarations import Declarations
from cqa.engine import trees
from cqa.engine.adapter import Table
from cqa.engine.dialect import Dialect
from cqa.engine.scopes import Unsupported
from cqa.engine.text import all_of
from cqa.model.options import Options
from cqa.repairs.blocks import score


@dataclass(frozen=True)
class Policy:
    """A repair drops the `lost` rows, then keeps one best class of each block. SQL is over c1, c2 …"""

    lost: tuple[str, ...] = ()
    grouping: Grouping | None = None
    # A row's score and the aggregate that scores a class, if some classes are better than others.
    scoring: tuple[str, str] | None = None
    not_null: frozenset[str] = frozenset()
    # The keys that the stored rows are known to satisfy.
    unique: tuple[tuple[str, ...], ...] = ()

    @property
    def changes_rows(self) -> bool:
        return bool(self.lost or self.grouping)


def policies_for(
    tables: Collection[Table], declarations: Declarations, options: Options
) -> dict[Table, Policy]:
    """Give each table its policy, or raise Unsupported if a constraint in reach does not fit one."""
    if options.repairs is not None:
        raise Unsupported("a given list of repairs")
    if options.repair == "rules":
        raise Unsupported("repairs that drop rules")
    reached, constraints = declarations.reaching(tables)
    if declarations.meets_rules(tables):
        raise Unsupported("tables whose rows rules derive, or that constraints tie to such rows")
    if options.verify:
        declarations.require_bound(reached)
    changed = {t for c in constraints if not c.statement.enforced for t in c.tables}
    for constraint in constraints:
        _require_local(constraint, tables, changed, options)
    for table in reached:
        if other := next((t for t in changed if t.sql in table.overlaps), None):
            raise Unsupported(f"{table.name}, which shares rows with {other.name}")
    rankings = {table: declarations.rankings.get(table, Ranking()) for table in reached}
    for table, ranking in rankings.items():
        # A plain statement cannot report that there is no repair, or that a weight is invalid.
        if table in changed and ranking.trusted:
            raise Unsupported(f"the trusted rows of {table.name}")
        if ranking.weight and options.prefer == "weight":
            raise Unsupported(f"the weights of {table.name}")
    dialect = declarations.db.dialect
    own = {table: [c for c in constraints if c.tables == {table}] for table in tables}
    return {table: _policy(own[table], rankings[table], str(options.prefer), dialect) for table in tables}


def bare_text(node: exp.Expr, dialect: Dialect) -> str:
    """Spell an expression so that equal ones look the same, and none needs parentheses."""
    node = _unwrapped(node)
    sql = dialect.render(node)
    return sql if isinstance(node, exp.Column) else f"({sql})"


def parsed(sql: str, dialect: Dialect, names: dict[str, str] | None = None) -> exp.Expr:
    """Read the SQL of a bound constraint, giving its columns other names."""
    tree: exp.Expr = exp.maybe_parse(f"({sql})", dialect=dialect.name)
    for column in tree.find_all(exp.Column):
        if names and column.name in names:
            column.this.set("this", names[column.name])
    return tree


def _require_local(
    constraint: Constraint, tables: Collection[Table], changed: set[Table], options: Options
) -> None:
    """Refuse a constraint through which a change to one row can bear on rows of another block."""
    name = constraint.statement.name
    if constraint.statement.enforced:
        if options.verify:
            raise Unsupported(f"{name} under --verify, since the database's planner takes it on trust")
        for head in constraint.heads if isinstance(constraint, Obligation) else ():
            if head.table in changed:
                raise Unsupported(f"{name}, through which deletions from {head.table.name} cascade")
    elif isinstance(constraint, Obligation):
        raise Unsupported(f"{name}, which demands rows that may be missing")
    elif isinstance(constraint, Prohibition) and not _is_check(constraint):
        # Between other tables it only deletes rows, and no deletion cascades.
        elsewhere = constraint.tables and constraint.tables.isdisjoint(tables)
        if not elsewhere:
            raise Unsupported(f"{name}, which is not a key, a dependency or a check of one row")


def _is_check(constraint: Prohibition) -> bool:
    return len(constraint.body.scans) == 1 and not constraint.body.others


def _policy(constraints: Sequence[Constraint], ranking: Ranking, prefer: str, dialect: Dialect) -> Policy:
    checks = {c: _violation(c, dialect) for c in constraints if isinstance(c, Prohibition) and _is_check(c)}
    not_null = frozenset(bare_text(t, dialect) for test in checks.values() for t in _null_tests(test))
    lost = dict.fromkeys(bare_text(test, dialect) for c, test in checks.items() if not c.statement.enforced)
    groupings = [c for c in constraints if isinstance(c, Grouping)]
    holding = [g for g in groupings if g.statement.enforced]
    unique = tuple(g.keys for g in holding if not g.values and not g.is_partial(dialect))
    grouping = _lone_grouping(groupings, holding)
    if grouping is None:
        return Policy(tuple(lost), not_null=not_null, unique=unique)
    scoring = score(grouping, ranking, prefer)
    if scoring is None:
        raise Unsupported(f"{grouping.statement.name} under the preference {prefer}")
    grouping = _with_null_values(grouping, not_null, dialect)
    return Policy(tuple(lost), grouping, None if scoring == ("0", "max") else scoring, not_null, unique)


def _lone_grouping(groupings: Sequence[Grouping], holding: Sequence[Grouping]) -> Grouping | None:
    distinct = {(g.keys, g.values, g.conditions): g for g in [*groupings, *holding]}
    doubted = [g for g in distinct.values() if not g.statement.enforced]
    if len(doubted) > 1:
        first, second = (g.statement.name for g in doubted[:2])
        raise Unsupported(f"two keys or dependencies on {doubted[0].table.name}, {first} and {second}")
    return doubted[0] if doubted else None


def _with_null_values(grouping: Grouping, not_null: frozenset[str], dialect: Dialect) -> Grouping:
    """Exempt the rows whose NULL agrees with every rival. With several values they form no classes."""
    if grouping.nulls_equal or {bare_text(parsed(v, dialect), dialect) for v in grouping.values} <= not_null:
        return grouping
    if len(grouping.values) > 1:
        raise Unsupported(
            f"{grouping.statement.name}, which has several right-hand columns that may be NULL",
            hint="declare it NULLS NOT DISTINCT, or the columns NOT NULL",
        )
    return replace(grouping, conditions=(*grouping.conditions, dialect.not_null(grouping.values[0])))


def _violation(check: Prohibition, dialect: Dialect) -> exp.Expr:
    [scan] = check.body.scans
    names = dict(zip(scan.columns, column_names(scan.table), strict=True))
    return parsed(all_of(check.body.conditions), dialect, names)


def _null_tests(condition: exp.Expr, *, negated: bool = False) -> list[exp.Expr]:
    """List expressions such that the condition holds wherever one of them is NULL."""
    node = _unwrapped(condition)
    if isinstance(node, exp.Not):
        return _null_tests(node.this, negated=not negated)
    if isinstance(node, exp.And if negated else exp.Or):
        return [t for part in trees.operands(node, type(node)) for t in _null_tests(part, negated=negated)]
    is_test = isinstance(node, exp.Is) and isinstance(node.expression, exp.Null)
    return [node.this] if is_test and bool(node.args.get("negate")) == negated else []


def _unwrapped(node: exp.Expr) -> exp.Expr:
    while isinstance(node, exp.Paren):
        node = node.this
    return node
