"""Query shapes. Each is a function from a `SqlWriter` to a `Query`; the tuples at the end group them."""

from dataclasses import replace

from tests.oracle.query import Query, SortKey
from tests.oracle.scenario import DECIMAL, INT, TEXT, Column, View
from tests.oracle.sql_writer import COMPARISONS, INNER, OUTER, SqlWriter

TABLE_LIKE = (Column("a", INT), Column("b", INT), Column("c", TEXT))


def with_views(rng, scenario):
    """The scenario with two views, of which the second may read the first."""
    for name in ("v", "u"):
        sql = SqlWriter(rng, scenario, parameters=False).table_like(nested=rng.random() < 0.2)
        scenario = replace(scenario, views=(*scenario.views, View(name, TABLE_LIKE, sql)))
    return scenario


def scan(w):
    if w.chance(0.3):
        source, scope = w.relation()
        return Query(f"SELECT {w.pick('*', 'a, c', 'b + 1, c')} FROM {source}{w.where(scope)}")
    return Query(w.select(size=1))


def inner_join(w):
    return Query(w.select(size=w.pick(2, 2, 3), kinds=INNER))


def self_join(w):
    name = w.pick(*w.relations)
    (left_sql, left), (right_sql, right) = w.relation(name), w.relation(name)
    where = w.where(left + right, w.link(left, right), share=0.7)
    return Query(f"SELECT {w.select_list(left + right)} FROM {left_sql}, {right_sql}{where}")


def rows_with_parents(w):
    """Selects what is often a key, and joins other tables by what is often theirs."""
    source, scope = w.relation()
    selected = [scope[0][0], *[scope[1][0]] * w.chance(0.3)]
    for _ in range(w.pick(0, 1, 1, 2)):
        other_sql, other = w.relation()
        on = f"{w.column(scope)} = {other[0][0]}" if w.chance(0.8) else w.link(scope, other)
        source, scope = f"{source} JOIN {other_sql} ON {on}", scope + other
    tests = [w.pick(w.subquery_test, w.buried_test)(scope)] if w.chance(0.3) else []
    listed = ", ".join([*selected, w.select_list(scope)])
    return Query(f"SELECT {listed} FROM {source}{w.where(scope, *tests, share=0.2)}")


def filtered_chain(w):
    """Each table is linked to the one before it, and only the first has a filter."""
    source, first = w.relation()
    scope = last = first
    for _ in range(w.pick(1, 2, 2)):
        other_sql, other = w.relation()
        source += f" {w.pick('JOIN', 'JOIN', 'LEFT JOIN')} {other_sql} ON {w.link(last, other)}"
        scope, last = scope + other, other
    tests = [w.subquery_test(last)] * w.chance(0.5)
    where = w.where(scope, w.condition(first), *tests, share=0.1)
    return Query(f"SELECT {w.select_list(scope)} FROM {source}{where}")


def outer_join(w):
    return Query(w.select(size=w.pick(2, 2, 3), kinds=OUTER + INNER * w.chance(0.3)))


def join_using(w):
    (left_sql, left), (right_sql, right) = w.relation(), w.relation()
    shared = w.pick("a", "a", "b", "a, b", "c")
    selected = w.pick(shared, f"{shared}, {w.select_list(left + right, [INT])}")
    source = f"{left_sql} {w.pick(*INNER * 2, *OUTER)} {right_sql} USING ({shared})"
    return Query(f"SELECT {selected} FROM {source}{w.where(left + right, share=0.3)}")


def anti_join(w):
    (left_sql, left), (right_sql, right) = w.relation(), w.relation()
    source = f"{left_sql} LEFT JOIN {right_sql} ON {w.link(left, right)}"
    return Query(f"SELECT {w.select_list(left)} FROM {source} WHERE {w.column(right)} IS NULL")


def _combined(w, operators, types):
    sql = f"{w.select(types)} {w.pick(*operators)} {w.select(types, size=1)}"
    if w.chance(0.3):
        third, operator = w.select(types, size=1), w.pick("UNION", *operators)
        return w.pick(f"({sql}) {operator} {third}", f"{third} {operator} ({sql})")
    return sql


def union_or_intersection(w):
    return Query(_combined(w, ("UNION", "UNION ALL", "INTERSECT"), w.types()))


def difference(w):
    return Query(_combined(w, ("EXCEPT",), w.types()))


def derived_table(w):
    inner = w.table_like(nested=w.chance(0.25))
    if w.chance(0.3):
        inner += f" {w.pick('UNION', 'UNION ALL', 'EXCEPT')} {w.table_like()}"
    return Query(w.select(first=w.derived(f"({inner})")))


def common_table(w):
    definitions = []
    # A definition may hide the table that it reads.
    for name in ("cte", w.pick("other", w.tables[0].name))[: w.pick(1, 1, 2)]:
        definitions.append(f"{name} AS ({w.table_like(nested=w.chance(0.2))})")
        w.relations[name] = TABLE_LIKE
    return Query(f"WITH {', '.join(definitions)} {w.select(first=w.relation(name))}")


def _filtered(w, test):
    source, scope = w.joined(w.pick(1, 1, 1, 2))
    return Query(f"SELECT {w.select_list(scope)} FROM {source}{w.where(scope, test(scope), share=0.2)}")


def subquery_filter(w):
    return _filtered(w, w.subquery_test)


def nested_subqueries(w):
    return _filtered(w, lambda scope: w.subquery_test(scope, depth=1))


def buried_subquery(w):
    return _filtered(w, w.buried_test)


def selected_subquery_test(w):
    source, scope = w.relation()
    test = w.subquery_test(scope)
    selected = w.pick(test, f"CASE WHEN {test} THEN 1 WHEN NOT ({test}) THEN 0 END")
    return Query(f"SELECT {w.column(scope)}, {selected} AS verdict FROM {source}")


def boolean_query(w):
    tests = [f"{w.pick('', 'NOT ')}EXISTS ({w.select()})" for _ in range(w.pick(1, 2))]
    return Query(f"SELECT 1 AS yes WHERE {w.pick(' AND ', ' OR ').join(tests)}")


def _using_scalar(w, source, scope, scalar):
    if w.chance(0.5):
        return Query(f"SELECT {w.column(scope)}, {scalar} AS found FROM {source}")
    test = f"{w.column(scope)} {w.pick(*COMPARISONS)} {scalar}"
    return Query(f"SELECT {w.select_list(scope)} FROM {source} WHERE {test}")


def key_lookup(w):
    """Needs a key on column a: the subquery then gives at most one row in a repair, but not as stored."""
    (source, scope), (inner_source, inner) = w.relation(), w.relation()
    where = w.where(inner, f"{inner[0][0]} = {w.column(scope)}", share=0.2)
    return _using_scalar(w, source, scope, f"(SELECT {w.value(inner)} FROM {inner_source}{where})")


def scalar_aggregate(w):
    (source, scope), (inner_source, inner) = w.relation(), w.relation()
    where = w.where(inner, *[w.link(inner, scope)] * w.chance(0.6), share=0.2)
    return _using_scalar(
        w, source, scope, f"(SELECT {_whole_aggregate(w, inner)} FROM {inner_source}{where})"
    )


def _whole_aggregate(w, scope):
    return w.pick("count(*)", *(f"{name}({w.column(scope)})" for name in ("count", "sum", "min", "max")))


def _grouped(w):
    source, scope = w.joined()
    key, text = w.column(scope), w.column(scope, TEXT)
    columns = f"{key} AS a, {_whole_aggregate(w, scope)} AS b, min(lower({text})) AS c"
    return f"SELECT {columns} FROM {source} GROUP BY {key}{w.pick('', '', ' HAVING count(*) > 1')}"


def grouped_subquery(w):
    if w.chance(0.3):
        return Query(f"{_grouped(w)} {w.pick('UNION', 'EXCEPT')} {w.table_like()}")
    return Query(w.select(first=w.derived(f"({_grouped(w)})")))


def window_function(w):
    source, scope = w.relation()
    x, y = w.column(scope), w.column(scope)
    window = w.pick(
        f"rank() OVER (ORDER BY {y} NULLS LAST)",
        f"dense_rank() OVER (PARTITION BY {x} ORDER BY {y} DESC NULLS LAST)",
        f"row_number() OVER (ORDER BY {x} NULLS FIRST)",  # rows that tie show the same x
        f"count(*) OVER (PARTITION BY {y})",
        f"sum({y}) OVER (ORDER BY {x} NULLS LAST)",
    )
    sql = f"SELECT {x} AS o0, {window} AS o1 FROM {source}{w.where(scope, share=0.2)}"
    return Query(sql if w.chance(0.6) else f"SELECT o0 FROM ({sql}) ranked WHERE o1 = 1")


def inner_limit(w):
    source, scope = w.relation()
    a, b, c = (sql for sql, _ in scope[:3])
    keys = [f"{place} {w.pick('ASC', 'DESC')} NULLS LAST" for place in w.rng.sample((1, 2, 3), 3)]
    top = f"SELECT {a}, {b}, lower({c}) AS c FROM {source} ORDER BY {', '.join(keys)} LIMIT {w.pick(1, 2)}"
    return Query(w.select(first=w.derived(f"({top}{w.pick('', '', ' OFFSET 1')})")))


def recursive_query(w):
    start, edges = w.pick(*w.relations), w.pick(*w.relations)
    step = f"SELECT reach.a, e.b FROM reach JOIN {edges} e ON e.a = reach.b"
    selected = w.pick("a, b FROM reach", "b FROM reach WHERE a = 1", "a FROM reach WHERE a = b")
    return Query(f"WITH RECURSIVE reach(a, b) AS (SELECT a, b FROM {start} UNION {step}) SELECT {selected}")


# Outside K(…) a statement is plain SQL; these say DISTINCT so as not to depend on whether copies survive.
def _modal(w):
    return w.pick("K({})", "K({})", "POSSIBLE({})")


def k_in_from(w):
    inner = w.table_like(nested=w.chance(0.3)) if w.chance(0.8) else _grouped(w)
    source, scope = w.joined(first=w.derived(_modal(w).format(inner)))
    return Query(f"SELECT DISTINCT {w.select_list(scope)} FROM {source}{w.where(scope, share=0.2)}")


def k_in_condition(w):
    source, scope = w.relation()
    tests = [w.subquery_test(scope, wrap=_modal(w), quantified=False) for _ in range(w.pick(1, 1, 1, 2))]
    return Query(f"SELECT DISTINCT {w.select_list(scope)} FROM {source} WHERE {' OR '.join(tests)}")


def k_difference(w):
    inner = w.select()
    return Query(f"SELECT * FROM POSSIBLE({inner}) maybe EXCEPT SELECT * FROM K({inner}) sure")


def k_counted(w):
    source, scope = w.derived(_modal(w).format(w.table_like()))
    return Query(f"SELECT count(*) AS n, sum({w.column(scope)}) AS total FROM {source}")


def _sort_key(w, sql, column=None):
    return SortKey(sql, column, descending=w.chance(0.5), nulls_first=w.pick(None, None, True, False))


def _cut(w, query):
    return replace(query, limit=w.pick(None, 1, 2, 2, 3, 5), offset=w.pick(0, 0, 0, 1))


def _orderable(w, scope):
    return w.value(scope) if w.chance(0.8) else f"lower({w.column(scope, TEXT)})"


def _ordered(w, unselected):
    source, scope = w.joined()
    selected = list(dict.fromkeys(_orderable(w, scope) for _ in range(w.pick(1, 2, 2))))
    places = w.rng.sample(range(len(selected)), w.rng.randint(0 if unselected else 1, len(selected)))
    keys = [_sort_key(w, w.pick(f"o{place}", str(place + 1), selected[place]), place) for place in places]
    for _ in range(unselected):
        keys.insert(w.rng.randint(0, len(keys)), _sort_key(w, _orderable(w, scope)))
    head = "SELECT " + ", ".join(f"{sql} AS o{place}" for place, sql in enumerate(selected))
    tests = [w.subquery_test(scope)] if w.chance(0.2) else []
    return _cut(w, Query(head, f"FROM {source}{w.where(scope, *tests, share=0.2)}", order=tuple(keys)))


def ordered_by_selected(w):
    return _ordered(w, unselected=0)


def ordered_by_unselected(w):
    return _ordered(w, unselected=w.pick(1, 1, 2))


def ordered_set_operation(w):
    sql = _combined(w, ("UNION", "UNION ALL", "EXCEPT"), [INT, INT])
    places = w.rng.sample((0, 1), w.pick(1, 2))
    return _cut(w, Query(sql, order=tuple(_sort_key(w, str(place + 1), place) for place in places)))


def _number(w, scope):
    has_amount = any(kind == DECIMAL for _, kind in scope)
    return w.column(scope, DECIMAL) if has_amount and w.chance(0.5) else w.value(scope)


def _aggregate(w, scope, names=("count", "count distinct", "sum", "sum", "min", "max", "avg")):
    name, x = w.pick(*names), _number(w, scope)
    call = {"count": f"count({w.pick('*', '*', x)})", "count distinct": f"count(DISTINCT {x})"}
    sql = call.get(name, f"{name}({x})")
    return f"{sql} FILTER (WHERE {w.condition(scope, depth=0)})" if w.chance(0.15) else sql


def _aggregate_expression(w, scope):
    first, second = (_aggregate(w, scope, ("count", "sum", "sum", "min", "max")) for _ in range(2))
    return w.pick(
        f"{first} * 2 + 1",
        f"10 - {first}",
        f"round({first} * 0.5, 1)",
        f"abs({first})",
        f"coalesce({first}, 0)",
        f"{first} - {second}",
        f"{first} * {second}",
        f"CASE WHEN {first} > 1 THEN 0 ELSE 1 END",
    )


def _ranged(w, size=1, kinds=INNER, key_counts=(0, 1, 1, 2), having=False, aggregate=_aggregate, hide=0.25):
    source, scope = w.joined(size, kinds)
    keys = list(dict.fromkeys(_orderable(w, scope) for _ in range(w.pick(*key_counts))))
    items = [(f"{key} AS g{number}", False) for number, key in enumerate(keys) if not w.chance(hide)]
    for number in range(w.pick(1, 1, 2)):
        sql = aggregate(w, scope)
        unaliased = hide and number == 0 and "?" not in sql and w.chance(0.15)
        items.append((sql if unaliased else f"{sql} AS m{number}", True))
    if hide and w.chance(0.2):
        w.rng.shuffle(items)
    tail = f"FROM {source}{w.where(scope, *[w.subquery_test(scope)] * w.chance(0.1), share=0.3)}"
    if keys:
        tail += f" GROUP BY {', '.join(keys)}"
    if having:
        tail += f" HAVING {_aggregate(w, scope)} {w.pick(*COMPARISONS[1:])} {w.constant()}"
    places = tuple(place for place, (_, is_aggregate) in enumerate(items) if is_aggregate)
    return Query(f"SELECT {', '.join(sql for sql, _ in items)}", tail, places, tuple(keys))


def table_range(w):
    return _ranged(w)


def join_range(w):
    return _ranged(w, size=2, kinds=INNER * 3 + OUTER)


def having_range(w):
    return _ranged(w, size=w.pick(1, 1, 2), having=True)


def expression_range(w):
    return _ranged(w, size=w.pick(1, 1, 2), aggregate=_aggregate_expression)


def ordered_range(w):
    query = _ranged(w, size=w.pick(1, 2), key_counts=(1,), hide=0)
    by_aggregate = SortKey("m0", 1, descending=w.chance(0.5), nulls_first=w.chance(0.5))
    return _cut(w, replace(query, order=(*[by_aggregate] * w.chance(0.75), _sort_key(w, "g0", 0))))


def groups_without_aggregate(w):
    source, scope = w.joined()
    key = w.column(scope)
    having = f"{_aggregate(w, scope)} {w.pick(*COMPARISONS)} {w.constant()}"
    return Query(f"SELECT {key} FROM {source} GROUP BY {key} HAVING {having}")


def self_join_free(w):
    """A select-project-join query that names each table at most once."""
    tables = w.rng.sample(w.tables, w.rng.randint(1, len(w.tables)))
    source, scope = w.relation(tables[0].name)
    for table in tables[1:]:
        other_sql, other = w.relation(table.name)
        on = f"{w.column(scope)} = {other[0][0]}" if w.chance(0.7) else w.link(scope, other)
        if w.chance(0.15):
            on += f" AND {w.link(scope, other)}"
        source, scope = f"{source} JOIN {other_sql} ON {on}", scope + other
    columns = [f"{w.column(scope, kind)} AS o{place}" for place, kind in enumerate(w.types())]
    filters = [f"{w.column(scope)} {w.pick(*COMPARISONS)} {w.constant()}"] * w.chance(0.35)
    selected = "1 AS yes" if w.chance(0.15) else ", ".join(columns)
    return Query(f"SELECT {selected} FROM {source}{w.where(scope, *filters, share=0.15)}")


def simple_range(w):
    """COUNT, SUM, MIN or MAX over one table."""
    source, scope = w.relation()
    call = w.pick("count(*)", *(f"{name}({_number(w, scope)})" for name in ("count", "sum", "min", "max")))
    tail = f"FROM {source}{w.where(scope, share=0.4)}"
    if w.chance(0.4):
        return Query(f"SELECT {call} AS m0", tail, (0,))
    key = w.column(scope)
    return Query(f"SELECT {key}, {call} AS m0", f"{tail} GROUP BY {key}", (1,), (key,))


JOINS = (scan, inner_join, self_join, join_using, union_or_intersection, derived_table, common_table)
NEGATION = (outer_join, outer_join, anti_join, difference, boolean_query)
SUBQUERIES = (subquery_filter, nested_subqueries, buried_subquery, buried_subquery, selected_subquery_test)
PER_REPAIR = (scalar_aggregate, grouped_subquery, window_function, inner_limit, recursive_query)
K_QUERIES = (k_in_from, k_in_condition, k_in_condition, k_difference, k_counted)
ORDERED = (ordered_by_selected, ordered_by_unselected, ordered_by_unselected, ordered_set_operation)
RANGES = (table_range, join_range, having_range, expression_range, ordered_range, groups_without_aggregate)
# For tests that are about the repairs rather than the query.
ASSORTED = (scan, scan, inner_join, outer_join, difference, subquery_filter, table_range, simple_range)
