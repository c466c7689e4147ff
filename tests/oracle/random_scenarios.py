"""Random scenarios. Domains are tiny, so that conflicts and join matches are common.

Every table has the integers a and b and the text c; some scenarios add the decimal n or the date d.
"""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from tests.oracle.constraints import (
    Atom,
    Check,
    Deny,
    Dependency,
    ForeignKey,
    Key,
    Priority,
    Require,
    Trust,
    Unique,
    Weight,
)
from tests.oracle.repairs import candidate_insertions, every_repair, is_trusted, repairs
from tests.oracle.scenario import DATE, DECIMAL, INT, TEXT, Column, Scenario, Table
from tests.oracle.terms import Text, op

PREFERENCES = ("subset", "cardinality", "weight", "priority", "priority-cardinality")
COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")
MOST_CHANGEABLE_ROWS = 12  # the oracle tries 2 to the power of this

PLAIN = (Column("a", INT), Column("b", INT), Column("c", TEXT))
WITH_AMOUNT = (*PLAIN, Column("n", DECIMAL))
# 0.1 + 0.2 ties with 0.3 only in exact arithmetic.
WEIGHTS = tuple(map(Decimal, ["0.10", "0.20", "0.30", "0.50", "1.00", "1.50", "3.00"]))
DOMAINS = {
    "a": (1, 1, 1, 2, 2, 3),
    "b": (1, 1, 2, 2, 3, 0, -1),
    "c": ("x", "x", "y", "y", "X"),
    "n": tuple(map(Decimal, ["-2.50", "-0.10", "0.00", "0.10", "0.20", "1.25", "7.00"])),
    "w": WEIGHTS,
    "d": (date(1969, 12, 31), date(1970, 1, 1), date(2024, 2, 29), date(2024, 3, 1)),
}


def denial_scenario(rng, columns=PLAIN):
    """Constraints that only deletions can satisfy."""
    return _interesting(rng, lambda: _denials(rng, columns))


def insertion_scenario(rng, columns=PLAIN, kinds=None):
    """Foreign keys and REQUIRE, mixed with denials."""
    return _interesting(rng, lambda: _insertions(rng, columns, kinds or (foreign_keys, requirements)))


def mixed_scenario(rng, columns=PLAIN):
    """Any kind of constraint, and now and then a preference: the backdrop for testing a kind of query."""
    choice = rng.random()
    if choice < 0.25:
        return keyed_scenario(rng, columns)
    if choice < 0.6:
        return denial_scenario(rng, columns)
    if choice < 0.85:
        return insertion_scenario(rng, columns)
    return preference_scenario(rng, rng.choice(PREFERENCES[1:]), columns)


def keyed_scenario(rng, columns=PLAIN, keys=(("a",), ("a",), ("a",), ("a", "b"), ("b",))):
    """One key on each table."""

    def draw():
        tables = random_tables(rng, columns, rng.choice((2, 2, 3)))
        return Scenario(tables, tuple(Key(table.name, rng.choice(keys)) for table in tables))

    return _interesting(rng, draw)


def block_scenario(rng, columns=PLAIN):
    """On each table one key or dependency of any form, and perhaps a check or a priority."""

    def of_kind(table, kinds):
        while not isinstance(statement := _denial(rng, [table]), kinds):
            pass
        return statement

    def draw():
        tables = random_tables(rng, columns, rng.choice((1, 2, 2, 3)))
        statements = [of_kind(table, (Unique, Key, Dependency)) for table in tables]
        statements += [of_kind(table, Check) for table in tables if rng.random() < 0.3]
        statements += [Priority(table.name, rng.choice("ab")) for table in tables if rng.random() < 0.15]
        return Scenario(tables, tuple(statements))

    return _interesting(rng, draw)


def enforced_scenario(rng):
    """The database enforces a foreign key from r to the key of s. Any table may break other constraints."""

    def draw():
        child, parent, other = random_tables(rng, PLAIN, 3)
        keys = range(1, len(parent.rows) + 1)
        parent = replace(parent, rows=tuple((a, *row[1:]) for a, row in zip(keys, parent.rows, strict=True)))
        child = replace(child, rows=tuple((a, b if b in keys else None, c) for a, b, c in child.rows))
        enforced = (Key("s", ("a",)), ForeignKey("r", ("b",), "s", ("a",)))
        dirty = rng.choice([[child], [child], [child, other], [parent], [child, parent]])
        statements = [_denial(rng, dirty) for _ in dirty]
        if rng.random() < 0.2:
            statements.append(ForeignKey("t", ("b",), rng.choice("rs"), ("a",)))
        repair = rng.choice((None, "deletions"))
        return Scenario((parent, child, other), (*enforced, *statements), repair=repair, enforced=2)

    return _interesting(rng, draw)


def preference_scenario(rng, prefer, columns=PLAIN):
    """Usually one where the preference rules out some repair."""
    must_matter = prefer != "subset" and rng.random() < 0.85

    def wanted(scenario):
        return not must_matter or len(repairs(scenario)) < len(every_repair(scenario))

    return _interesting(rng, lambda: _with_preference(rng, prefer, columns), wanted, fewest=(1, 2))


def trust_scenario(rng):
    return _interesting(rng, lambda: _with_trust(rng, _any_constraints(rng, PLAIN)))


def hopeless_scenario(rng):
    """One that has no repair."""
    while True:
        scenario = _any_constraints(rng, PLAIN)
        if rng.random() < 0.7:
            scenario = _with_trust(rng, scenario)
        else:
            scenario = _adding(scenario, [Require((), (_head(rng, rng.choice(scenario.tables), {}),))])
        if _is_usable(scenario) and not repairs(scenario):
            return scenario


def _interesting(rng, draw, wanted=lambda scenario: True, fewest=(1, 2, 2, 2, 2, 2, 3, 3, 4, 4)):
    """Draw until a scenario has as many repairs as a random one of `fewest`."""
    enough = rng.choice(fewest)
    while True:
        scenario = draw()
        if _is_usable(scenario) and len(repairs(scenario)) >= enough and wanted(scenario):
            return scenario


def _is_usable(scenario):
    insertions = candidate_insertions(replace(scenario, repair="facts"))
    # Whether TRUST … WHERE forbids inserting a row that it would cover is left open.
    partly_trusted = {trust.table for trust in scenario.declared(Trust) if trust.where}
    return len(scenario.facts) + len(insertions) <= MOST_CHANGEABLE_ROWS and not any(
        fact.table in partly_trusted and is_trusted(scenario, fact) for fact in insertions
    )


def _adding(scenario, statements):
    return replace(scenario, statements=(*scenario.statements, *statements))


def random_tables(rng, columns, count, most_rows=9):
    sizes = [0] * count
    for _ in range(rng.randint(max(4, most_rows - 3), most_rows)):
        sizes[rng.choices(range(count), weights=(4, 3, 2)[:count])[0]] += 1
    named = zip("rst", sizes, strict=False)
    return tuple(Table(name, columns, _rows(rng, columns, size)) for name, size in named)


def _rows(rng, columns, count):
    null_share = rng.choice((0, 0.1, 0.1, 0.25))

    def value(column):
        # A weight has to be a positive number.
        return None if column.name != "w" and rng.random() < null_share else rng.choice(DOMAINS[column.name])

    rows = []
    for _ in range(count):
        rows.append(rng.choice(rows) if rows and rng.random() < 0.12 else tuple(map(value, columns)))
    return tuple(rows)


def _any_constraints(rng, columns):
    if rng.random() < 0.6:
        return _denials(rng, columns)
    return _insertions(rng, columns, (foreign_keys, foreign_keys, requirements))


def _denials(rng, columns):
    tables = random_tables(rng, columns, rng.choice((1, 2, 2, 2, 3)))
    return Scenario(tables, tuple(_denial(rng, tables) for _ in range(rng.choice((1, 2, 2, 3)))))


def _insertions(rng, columns, kinds):
    tables = random_tables(rng, columns, rng.choice((1, 2, 2, 2, 3)), most_rows=7)
    statements = [each for _ in range(rng.choice((1, 1, 2))) for each in rng.choice(kinds)(rng, tables)]
    statements += [_denial(rng, tables) for _ in range(rng.choice((0, 1, 1, 2)))]
    tables = tuple(_with_not_null(rng, table) if rng.random() < 0.15 else table for table in tables)
    return Scenario(tables, tuple(statements), repair=rng.choice((None, None, None, "facts", "deletions")))


def _with_not_null(rng, table):
    place = rng.randrange(3)
    if any(row[place] is None for row in table.rows):
        return table
    return replace(table, columns=tuple(replace(c, not_null=n == place) for n, c in enumerate(table.columns)))


def _with_preference(rng, prefer, columns):
    ranked = prefer.startswith("priority") or (prefer != "weight" and rng.random() < 0.3)
    if prefer == "weight":
        columns = (*columns, Column("w", DECIMAL))
    elif ranked and rng.random() < 0.3:
        columns = (*columns, Column("d", DATE))
    scenario = _any_constraints(rng, columns)
    for table in rng.sample(scenario.tables, rng.randint(1, len(scenario.tables))):
        if prefer == "weight":
            scenario = _adding(scenario, [Weight(table.name, "w")])
        elif ranked:
            by = rng.choice(["a", "b", "b", *["d"] * 4 * (columns[-1].name == "d")])
            scenario = _adding(scenario, [Priority(table.name, by)])
    if rng.random() < 0.15:
        scenario = _with_trust(rng, scenario)
    by_default = prefer == "priority" and rng.random() < 0.5
    return replace(scenario, prefer=None if by_default else prefer, repair=rng.choice((None, "facts")))


def _with_trust(rng, scenario):
    return _adding(scenario, [Trust(rng.choice(scenario.tables).name, _maybe_condition(rng, 0.6))])


def _condition(rng, depth=1):
    """A condition on one row."""
    if depth and rng.random() < 0.3:
        if rng.random() < 0.3:
            return op("not", _condition(rng, depth - 1))
        return op(rng.choice(("and", "or")), _condition(rng, depth - 1), _condition(rng, depth - 1))
    return rng.choice(
        [
            op(rng.choice(COMPARISONS), rng.choice("ab"), rng.randint(1, 2)),
            op(rng.choice(COMPARISONS), "a", "b"),
            op(rng.choice(("=", "<>")), "c", Text(rng.choice("xy"))),
            op(rng.choice(("is null", "is not null", "is not null")), rng.choice("abc")),
            op("<=", op("+", "a", "b"), 3),
        ]
    )


def _maybe_condition(rng, share=0.25):
    return _condition(rng) if rng.random() < share else None


def _denial(rng, tables):
    table = rng.choices(tables, weights=[len(table.rows) + 0.3 for table in tables])[0].name
    ddl = rng.random() < 0.15
    columns = rng.choice((("a",), ("a",), ("b",), ("c",), ("a", "b"), ("a", "c")))
    expression = rng.choice((op("lower", "c"), op("abs", "b"), op("coalesce", "b", 1), op("+", "a", "b")))
    match rng.choice(("key", "key", "unique", "unique", "fd", "fd", "fd", "check", "deny", "deny", "deny")):
        case "key":
            return Key(table, (expression,)) if rng.random() < 0.1 else Key(table, columns, ddl)
        case "unique":
            terms = (expression, *columns[1:]) if rng.random() < 0.35 else columns
            return Unique(table, terms, _maybe_condition(rng, 0.35), rng.random() < 0.3, ddl)
        case "fd":
            others = [name for name in "abc" if name not in columns]
            right = tuple(rng.sample(others, rng.randint(1, len(others))))
            return Dependency(table, columns, right, _maybe_condition(rng), rng.random() < 0.3)
        case "check":
            return Check(table, _condition(rng), ddl)
    atoms, conditions, _ = _body(rng, tables, rng.choice((1, 2, 2, 2, 2, 3, 3)))
    return Deny(atoms, conditions, as_sql=rng.random() < 0.5, ddl=ddl)


def _constant(rng, column):
    return Text(rng.choice("xy")) if column.type == TEXT else rng.randint(1, 3)


def _body(rng, tables, size):
    """Atoms, comparisons, and the variables of each type."""
    variables = {INT: [], TEXT: []}

    def argument(column):
        choice = rng.random()
        if column.type not in variables or choice < (0.6 if column.type == TEXT else 0.2):
            return "_"
        if choice > 0.92:
            return _constant(rng, column)
        known = variables[column.type]
        if known and rng.random() < (0.45 if len(known) > 1 or column.type == TEXT else 0.15):
            return rng.choice(known)
        known.append(f"{'X' if column.type == INT else 'S'}{len(known)}")
        return known[-1]

    atoms = tuple(Atom(t.name, tuple(map(argument, t.columns))) for t in rng.choices(tables, k=size))
    conditions = []
    for _ in range(rng.choice((0, 1, 1, 2)) if variables[INT] else 0):
        left = rng.choice(variables[INT])
        right = rng.choice([name for name in variables[INT] if name != left] * 2 + [rng.randint(1, 2)])
        conditions.append(op(rng.choice(("<>", "<", *COMPARISONS)), left, right))
    return atoms, tuple(conditions), variables


def foreign_keys(rng, tables):
    child, parent = (table.name for table in rng.choices(tables, k=2))
    columns, parent_columns = rng.choice(
        [(("b",), ("a",))] * 4
        + [(("a", "b"), ("b", "a")), (("b", "c"), ("a", "c"))]
        + [(("a",), ("a",)), (("c",), ("c",)), (("a", "b"), ("a", "b"))] * (child != parent)
    )
    where = _maybe_condition(rng, 0.2)
    found = [ForeignKey(child, columns, parent, parent_columns, where, not where and rng.random() < 0.15)]
    if rng.random() < 0.4:
        found.append(Key(parent, parent_columns))
    if rng.random() < 0.2:
        found.append(ForeignKey(parent, (rng.choice("ab"),), child, ("a",)))
    return found


def requirements(rng, tables):
    atoms, conditions, variables = _body(rng, tables, rng.choice((0, 1, 1, 1, 1, 2, 2, 2)))
    heads = []
    for number in range(rng.choice((1, 1, 2))):
        if len(variables[INT]) > 1 and rng.random() < 0.25:
            heads.append(op("=", *rng.sample(variables[INT], 2)))
        else:
            heads.append(_head(rng, rng.choice(tables), variables, number))
    return [Require(atoms, tuple(heads), conditions[:1])]


def _head(rng, table, variables, number=0):
    open_share = rng.choice((0, 0.4, 0.4))

    def argument(column):
        if column.type not in (INT, TEXT) or (column.name != "a" and rng.random() < open_share):
            return f"Any{column.name.upper()}{number}"
        known = variables.get(column.type)
        return rng.choice(known) if known and rng.random() < 0.85 else _constant(rng, column)

    return Atom(table.name, tuple(map(argument, table.columns)))
