"""The rows of each atom that some repair holds, as FROM items."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlglot import exp

from cqa.answers.rewriting.joins import Atom, Join
from cqa.conflicts.constraints import Grouping
from cqa.engine.binding import free_columns
from cqa.engine.database import Database
from cqa.engine.text import NULL_BIGINT, aliased, all_of, commas, numbered, where


class Choice(NamedTuple):
    """The columns that say which repairs hold a row: those that pick class `place` of the `size` in `block`.

    The rows that are in every repair have no block, and count as one class.
    """

    block: str
    place: str
    size: str

    @staticmethod
    def of(atom: Atom) -> Choice:
        return Choice(*(f"_{field}{atom.alias}" for field in Choice._fields))


class Sources:
    """Collects the WITH queries of one statement."""

    def __init__(self, join: Join, outputs: Iterable[exp.Expr], db: Database) -> None:
        self._join = join
        self._db = db
        self._used = {name for node in [*join.conditions, *outputs] for name in free_columns(node)}
        self._definitions: dict[str, str] = {}
        self._contested: dict[Atom, str] = {}
        self._restricted: dict[Atom, str] = {}

    def define(self, hint: str, sql: str) -> str:
        name = self._db.name(hint)
        self._definitions[name] = sql
        return name

    def restrict(self, atom: Atom, rows: str) -> None:
        """Have some of an atom's rows stand for all from now on."""
        self._restricted[atom] = self.define("_restricted", rows)

    def statement(self, sql: str) -> str:
        listed = commas(f"{name} AS ({query})" for name, query in self._definitions.items())
        return f"WITH {listed} {sql}" if listed else sql

    def matches(self, outputs: Sequence[str], *, choices: bool = False) -> str:
        """Select from the join of the rows that some repair holds."""
        items = commas(self.item(atom, choices=choices) for atom in self._join.atoms)
        conditions = map(self._db.dialect.render, self._join.conditions)
        return f"SELECT {commas(outputs)} FROM {items}{where(conditions)}"

    def item(self, atom: Atom, *, choices: bool = False) -> str:
        """Give an atom's columns that the query and its key use, and with `choices` those of its Choice."""
        if atom.table is None:
            return self._db.dialect.render(atom.item)
        if atom in self._restricted:
            return f"{self._restricted[atom]} AS {atom.alias}"
        grouping = atom.policy.grouping
        if grouping and (choices or atom.policy.scoring):
            return f"({self._with_choices(atom, grouping)}) AS {atom.alias}"
        return f"({self._stored(atom)}) AS {atom.alias}"

    def _columns(self, atom: Atom) -> list[str]:
        keys = atom.policy.grouping.keys if atom.policy.grouping else ()
        wanted = self._used.union(*(free_columns(atom.tree(key)) for key in keys))
        return [name for name in atom.columns if name in wanted] or [atom.columns[0]]

    def _stored(self, atom: Atom, extra: dict[str, str] | None = None) -> str:
        """Select the rows that pass the checks, with `extra` pieces of the policy by name."""
        assert atom.table is not None
        quote = self._db.dialect.quote
        own = {
            name: quote(column.name) for name, column in zip(atom.columns, atom.table.columns, strict=True)
        }

        def spelled(sql: str) -> str:
            tree = atom.tree(sql).transform(
                lambda n: exp.Var(this=own[n.name]) if isinstance(n, exp.Column) and n.name in own else n
            )
            return self._db.dialect.render(tree.unnest())

        listed = [f"{own[name]} AS {name}" for name in self._columns(atom)]
        listed += [f"{spelled(sql)} AS {name}" for name, sql in (extra or {}).items()]
        passes = [f"({spelled(test)}) IS NOT TRUE" for test in atom.policy.lost]
        return f"SELECT {commas(listed)} FROM {self._db.dialect.render(atom.item.this)}{where(passes)}"

    def _with_choices(self, atom: Atom, grouping: Grouping) -> str:
        """Most rows have no rival, so only the others are sorted into classes."""
        keys, values = numbered("_key", len(grouping.keys)), numbered("_value", len(grouping.values))
        same = grouping.key_equality(self._db.dialect)
        matching = [same(f"_rows.{key}", f"_contested.{key}") for key in keys]
        extra = dict(zip([*keys, *values], [*grouping.keys, *grouping.values], strict=True))
        if grouping.is_partial(atom.dialect):
            extra["_subject"] = f"CASE WHEN {all_of(grouping.conditions)} THEN 1 END"
            matching.append("_rows._subject = _contested._subject")
            keys.append("_subject")
        if atom.policy.scoring:
            extra["_score"] = atom.policy.scoring[0]
        rows, columns = f"({self._stored(atom, extra)}) AS _rows", self._columns(atom)
        contested = f"{self._blocks(atom, rows, keys, values)} AS _contested"
        rivals = f"SELECT _rows.*, _block FROM {rows} JOIN {contested} ON {all_of(matching)}"
        alone = aliased([NULL_BIGINT, "1", "1"], Choice.of(atom))
        return (
            f"SELECT {commas(columns, alone)} FROM {rows} "
            f"WHERE NOT EXISTS (SELECT 1 FROM {contested}{where(matching)}) "
            f"UNION ALL {_placed(_best(rivals, values, atom.policy.scoring), columns, values)}"
        )

    def _blocks(self, atom: Atom, rows: str, keys: list[str], values: list[str]) -> str:
        """Number the keys that have more than one class."""
        if atom not in self._contested:
            classes = f"(SELECT DISTINCT {commas(keys, values)} FROM {rows}) AS _classes" if values else rows
            listed = commas([f"{self._db.dialect.serial()} AS _block"], keys)
            sql = f"SELECT {listed} FROM {classes} GROUP BY {commas(keys)} HAVING count(*) > 1"
            self._contested[atom] = self.define("_contested", sql)
        return self._contested[atom]


def _best(rivals: str, values: list[str], scoring: tuple[str, str] | None) -> str:
    """Keep the classes that the preference allows."""
    if scoring is None:
        return rivals
    score = f"{scoring[1]}(_score) OVER (PARTITION BY _block, {commas(values)})" if values else "_score"
    scored = f"SELECT _rivals.*, {score} AS _merit FROM ({rivals}) AS _rivals"
    ranked = f"SELECT _scored.*, max(_merit) OVER (PARTITION BY _block) AS _best FROM ({scored}) AS _scored"
    return f"SELECT * FROM ({ranked}) AS _ranked WHERE _merit = _best OR _best IS NULL"


def _placed(rivals: str, columns: list[str], values: list[str]) -> str:
    """Number the classes of each block. Under a key each row is one, exact copies too."""
    own, block = commas(columns, ["_block"]), "PARTITION BY _block"
    if not values:
        return (
            f"SELECT {own}, row_number() OVER ({block}), count(*) OVER ({block}) FROM ({rivals}) AS _rivals"
        )
    place = f"dense_rank() OVER ({block} ORDER BY {commas(values)}) AS _place"
    placed = f"SELECT {own}, {place} FROM ({rivals}) AS _rivals"
    return f"SELECT {own}, _place, max(_place) OVER ({block}) FROM ({placed}) AS _placed"
