"""Run one statement: answer a query, or pass a write through."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sqlglot import exp

from cqa.answers.lost_rows import without_lost_rows
from cqa.answers.pipeline import Plan, plan
from cqa.engine.adapter import Column, Result
from cqa.engine.database import Step
from cqa.engine.parsing import parse_statement, with_parameters
from cqa.engine.trees import modal_semantics, select_all
from cqa.model.budget import Budget
from cqa.model.errors import DataError, Error, LimitExceeded, ProgrammingError
from cqa.model.options import Options
from cqa.repairs.index import Index
from cqa.session import Session
from cqa.syntax.dlgp import is_dlgp_query
from cqa.writing import write

_QUERIES = (exp.Query, exp.Values, exp.Pivot, exp.Summarize)
_ABOUT_THE_SCHEMA = (exp.Describe, exp.Show)
_TRANSACTIONS = (exp.Transaction, exp.Commit, exp.Rollback)


@dataclass(frozen=True)
class Report:
    """How an answer came about."""

    method: str = ""
    steps: Sequence[Step] = ()
    # Where each pair of a low and a high bound starts among the columns.
    ranges: Sequence[int] = ()
    # Whether rows that some repair returns were left out. It is looked into only on request.
    withheld: bool = False
    # The semantics that the rows are under, or None for a statement with K(…) or a write.
    semantics: str | None = None


@dataclass(frozen=True)
class Outcome:
    columns: Sequence[Column] = ()
    result: Result | None = None
    changed: int = -1
    report: Report = field(default_factory=Report)


def parsed(session: Session, options: Options, text: str, parameters: object = None) -> tuple[str, exp.Expr]:
    """Return a statement's text with its parameters put in, and its tree."""
    dialect = session.adapter.dialect
    if not isinstance(text, str):
        raise ProgrammingError(f"the query must be text, not {type(text).__name__}")
    if is_dlgp_query(text):
        from cqa.answers.logic_queries import from_dlgp

        if parameters:
            raise ProgrammingError("a DLGP query takes no parameters")
        return from_dlgp(text, dialect, options.limits)
    if parameters is not None:
        if isinstance(parameters, str | bytes | Mapping) or not hasattr(parameters, "__len__"):
            raise ProgrammingError("parameters must be a list or tuple, with a value for each ?")
        text = with_parameters(text, list(parameters), dialect)  # type: ignore[call-overload]
    return text, parse_statement(text, dialect, options.limits)


def parsed_query(
    session: Session, options: Options, text: str, parameters: object = None
) -> tuple[str, exp.Expr]:
    """Like `parsed`, where nothing but a query will do."""
    text, statement = parsed(session, options, text, parameters)
    if not _is_query(statement):
        raise ProgrammingError("the statement is not a query", hint="only SELECT and the like will do here")
    return text, _as_query(statement)


def execute(
    session: Session, options: Options, text: str, parameters: object, *, summarize: bool = False
) -> Outcome:
    session.require_open()
    text, statement = parsed(session, options, text, parameters)
    if _is_query(statement):
        return _run_query(session, options, statement, text, summarize)
    if not (session.adapter.writable or _only_describes(statement)):
        raise ProgrammingError(
            "this connection is read-only, and the statement is not a query",
            hint="to change the database, connect with read_only=False or add --write",
        )
    return Outcome(*write(session, options, statement, text))


def _run_query(session: Session, options: Options, query: exp.Expr, text: str, summarize: bool) -> Outcome:
    def answer(index: Index) -> Outcome:
        return _answer(query.copy(), text, index, summarize)

    def answer_by_whole_index(index: Index) -> Outcome:
        # A short cut may try a filter on rows that the query's own joins would keep from it.
        with index.without_shortcuts():
            return answer(index)

    def answer_without_lost_rows(index: Index) -> Outcome:
        with without_lost_rows(_as_query(query.copy()), index):
            return answer(index)

    budget = Budget(options.timeout)
    try:
        return session.run(options, answer, budget)
    except DataError as failure:
        for attempt in (answer_by_whole_index, answer_without_lost_rows):
            try:
                return session.run(options, attempt, budget)
            except Error as error:
                if isinstance(error, LimitExceeded) or budget.is_stopped:
                    raise
        raise failure from None


def _answer(query: exp.Expr, text: str, index: Index, summarize: bool) -> Outcome:
    db, is_modal = index.db, any(map(modal_semantics, query.walk()))
    is_boolean = query.meta.get("boolean")
    planned = plan(_as_query(query), text, index)
    if is_boolean:
        planned = _as_truth(planned)
    withheld = bool(summarize and planned.withheld and db.any("withheld rows", planned.withheld))
    with db.step("answers", planned.sql):
        result = db.adapter.result(planned.sql, [column.name for column in planned.columns])
    semantics = None if is_modal else index.options.semantics
    return Outcome(
        planned.columns, result, report=Report(planned.method, db.steps, planned.ranges, withheld, semantics)
    )


def _as_truth(planned: Plan) -> Plan:
    """Turn the one row that a Boolean query may have into true or false."""
    values = [f"COALESCE(bool_or({name}), FALSE) AS {name}" for name in planned.names]
    return planned._replace(sql=f"SELECT {', '.join(values)} FROM ({planned.sql}) AS _matches")


def _is_query(statement: exp.Expr) -> bool:
    return isinstance(statement, _QUERIES) and not statement.find(exp.DML, exp.Into)


def _as_query(statement: exp.Expr) -> exp.Expr:
    return statement if isinstance(statement, exp.Query) else select_all(statement, "_rows")


def _only_describes(statement: exp.Expr) -> bool:
    is_show = isinstance(statement, exp.Command) and statement.name.upper() == "SHOW"
    return is_show or isinstance(statement, (*_ABOUT_THE_SCHEMA, *_TRANSACTIONS))
