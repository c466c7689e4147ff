"""Turn one declared statement into bound constraints."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from cqa.conflicts.constraints import Conjunction, Constraint, Grouping, Head, Obligation, Prohibition
from cqa.conflicts.fragments import Fragments
from cqa.conflicts.logic_bodies import BoundBody, bind_requirement
from cqa.conflicts.sql_bodies import bind_query
from cqa.engine.adapter import Table
from cqa.engine.text import any_of
from cqa.model import statements
from cqa.model.errors import InternalError

PrimaryKey = Callable[[Table], Sequence[str]]


def translate(fragments: Fragments, primary_key: PrimaryKey) -> list[Constraint]:
    match statement := fragments.statement:
        case statements.Unique():
            grouping = _grouping(statement, statement.keys, (), fragments)
            return [grouping, *([_null_keys(statement, fragments)] if statement.primary else [])]
        case statements.Dependency():
            return [_grouping(statement, statement.left, statement.right, fragments)]
        case statements.Check():
            scan = fragments.scan(fragments.table(statement.table))
            condition = fragments.on_table(statement.condition, scan.table, scan.columns)
            return [Prohibition(statement, Conjunction((scan,)).such_that(f"NOT {condition}"))]
        case statements.Exclusion():
            return [_exclusion(statement, fragments)]
        case statements.ForeignKey():
            return _foreign_key(statement, fragments, primary_key)
        case statements.SqlDenial():
            return [Prohibition(statement, body) for body in bind_query(statement.query, fragments)]
        case statements.Denial():
            return [Prohibition(statement, BoundBody(statement.body, fragments).join)]
        case statements.Requirement():
            return [bind_requirement(statement, fragments)]
    raise InternalError(f"{statement.name} is not a constraint")


def _grouping(
    statement: statements.Unique | statements.Dependency,
    keys: Sequence[str],
    values: Sequence[str],
    fragments: Fragments,
) -> Grouping:
    table = fragments.table(statement.table)

    def comparable(text: str) -> str:
        sql = fragments.on_table(text, table)
        return fragments.db.dialect.comparable(sql, fragments.type_of(sql, table))

    bound = tuple(map(comparable, keys))
    conditions = [] if statement.nulls_equal else list(map(fragments.db.dialect.not_null, bound))
    conditions += [fragments.on_table(statement.where, table)] if statement.where else []
    return Grouping(
        statement, table, bound, tuple(map(comparable, values)), tuple(conditions), statement.nulls_equal
    )


def _null_keys(statement: statements.Unique, fragments: Fragments) -> Prohibition:
    scan = fragments.scan(fragments.table(statement.table))
    keys = [fragments.on_table(key, scan.table, scan.columns) for key in statement.keys]
    applies = [fragments.on_table(statement.where, scan.table, scan.columns)] if statement.where else []
    return Prohibition(
        statement, Conjunction((scan,)).such_that(any_of(f"{key} IS NULL" for key in keys), *applies)
    )


def _exclusion(statement: statements.Exclusion, fragments: Fragments) -> Prohibition:
    table = fragments.table(statement.table)
    scans = (fragments.scan(table), fragments.scan(table))
    conditions = [f"{scans[0].id} <> {scans[1].id}"]
    for text, operator in statement.elements:
        conditions.append(
            f" {operator} ".join(fragments.on_table(text, table, scan.columns) for scan in scans)
        )
    if statement.where:
        conditions += [fragments.on_table(statement.where, table, scan.columns) for scan in scans]
    return Prohibition(statement, Conjunction(scans).such_that(*conditions), pairwise=True)


def _foreign_key(
    statement: statements.ForeignKey, fragments: Fragments, primary_key: PrimaryKey
) -> list[Constraint]:
    scan, parent = fragments.scan(fragments.table(statement.table)), fragments.table(statement.parent)
    referenced = statement.parent_columns or primary_key(parent)
    if not referenced:
        raise statement.invalid(f"{parent.name} has no key to refer to", hint="name the columns after it")
    if len(referenced) != len(statement.columns):
        raise statement.invalid(f"{len(statement.columns)} columns refer to {len(referenced)}")
    values = [scan.columns[fragments.position(column, scan.table) - 1] for column in statement.columns]
    positions = [fragments.position(column, parent) for column in referenced]
    if len(set(positions)) < len(positions):
        raise statement.invalid(f"a column of {parent.name} is referred to twice")
    body = Conjunction((scan,))
    if statement.where:
        body = body.such_that(fragments.on_table(statement.where, scan.table, scan.columns))
    given = list(map(fragments.db.dialect.not_null, values))
    head = Head(parent, tuple(zip(positions, values, strict=True)))
    constraints: list[Constraint] = [Obligation(statement, body.such_that(*given), (head,))]
    if statement.match_full and len(values) > 1:
        missing = any_of(f"{value} IS NULL" for value in values)
        constraints.append(Prohibition(statement, body.such_that(any_of(given), missing)))
    return constraints
