"""What rules derive, when their chase ends, and how constraints meet derived rows."""

import pytest

import cqa
from tests.rules.support import column, rows

EDGES = "CREATE TABLE edge (a INT, b INT); INSERT INTO edge VALUES "
PATHS = "RULE edge(X, Y) -> path(X, Y); RULE path(X, Y), edge(Y, Z) -> path(X, Z)"
P = "CREATE TABLE p (x INT); INSERT INTO p VALUES (1), (2); "


def test_a_long_recursion(connect):
    con = connect(EDGES + ", ".join(f"({n}, {n + 1})" for n in range(12)), PATHS)
    assert rows(con, "SELECT count(*) FROM path") == [(78, 78)]


def test_answers_that_the_64_repairs_leave_open(connect):
    """Each of eight stages keeps one of two routes, so the ends are always linked, by no one path."""
    stages = (
        f"({n}, {n + 100}), ({n}, {n + 200}), ({n + 100}, {n + 1}), ({n + 200}, {n + 1})" for n in range(8)
    )
    start = "RULE edge(0, Y) -> reach(Y); RULE reach(X), edge(X, Y) -> reach(Y); KEY edge (a)"
    con = connect(EDGES + ", ".join([*stages, "(8, 0)"]), start)
    for options in ({}, {"backend": "clingo"}, {"semantics": "icr"}):
        assert column(con, "SELECT * FROM reach", **options) == list(range(9))
    assert column(con, "SELECT * FROM reach", semantics="iar") == []
    assert rows(con, "SELECT count(*) FROM reach") == [(17, 17)]


def test_one_component_with_more_than_64_repairs(connect):
    """No two neighbours may be lit. Each repair lights a node or a neighbour, but no node for certain."""
    setup = "CREATE TABLE p (x INT); INSERT INTO p SELECT * FROM generate_series(1, 20)"
    rules = "RULE p(X) -> lit(X); DENY lit(X), lit(X + 1); RULE lit(X) -> near(X - 1), near(X), near(X + 1)"
    con = connect(setup, rules)
    assert con.count_repairs() == 265
    assert set(column(con, "SELECT * FROM near")) == set(range(1, 21))
    assert set(column(con, "SELECT * FROM near", semantics="icr")) == set(range(1, 21))
    assert column(con, "SELECT * FROM lit") == []
    assert rows(con, "SELECT count(*) FROM lit") == [(7, 10)]


def test_tables_that_rules_leave_alone_keep_their_short_cuts(connect):
    con = connect(EDGES + "(1, 2), (1, 3)", f"{PATHS}; KEY edge (a)", backend="rewrite")
    assert column(con, "SELECT a FROM edge") == [1]
    with pytest.raises(cqa.NotSupportedError, match="no rewriting"):
        con.execute("WITH w AS (SELECT * FROM path) SELECT * FROM K(SELECT * FROM w) k")


def test_a_conflict_of_any_size(connect):
    con = connect(EDGES + ", ".join(f"({n}, {(n + 1) % 24})" for n in range(24)), f"{PATHS}; DENY path(0, 0)")
    assert [len(conflict.facts) for conflict in con.conflicts()] == [24]


def test_derived_rows_are_a_set_beside_the_stored_copies(connect):
    setup = (
        P + "CREATE TABLE q (x INT); INSERT INTO q VALUES (1), (1), (NULL); INSERT INTO p VALUES (2), (NULL)"
    )
    con = connect(setup, "RULE p(X) -> q(X)")
    assert rows(con, "SELECT x, count(*) FROM q GROUP BY x") == [(1, 2, 2), (2, 1, 1), (None, 1, 1)]


def test_a_key_of_the_catalog_applies_to_derived_rows(connect):
    con = connect(
        P + "CREATE TABLE t (k INT PRIMARY KEY, v INT); INSERT INTO t VALUES (1, 7)", "RULE p(X) -> t(X, 0)"
    )
    assert rows(con, "SELECT * FROM p", semantics="marked") == [(1, False), (2, True)]
    assert [violation.rows for violation in con.check()] == [2]


def test_preferences_for_rows_reach_through_rules(connect):
    setup = P + "CREATE TABLE q (x INT); INSERT INTO q VALUES (1), (2)"
    rules = "RULE p(X) -> d(X); DENY d(X), q(X); "
    assert column(connect(setup, rules + "TRUST p WHERE x = 1"), "SELECT * FROM d") == [1]
    assert column(connect(setup, rules + "PRIORITY q BY 1.5 - x"), "SELECT * FROM d") == [2]
    with pytest.raises(cqa.IntegrityError, match="trusted rows"):
        connect(setup, rules + "TRUST p; TRUST q").count_repairs()


def test_views_on_both_sides_of_a_rule(connect):
    views = """CREATE TABLE q (x INT); CREATE VIEW v AS SELECT * FROM q;
        CREATE VIEW big AS SELECT x FROM p WHERE x > 1"""
    assert column(connect(P + views, "RULE big(X) -> q(X + 10)"), "SELECT * FROM v") == [12]


def test_rules_see_inserted_rows(connect):
    setup = P + "CREATE TABLE parent (x INT); INSERT INTO parent VALUES (1)"
    rules = "FK p (x) REFERENCES parent (x); RULE parent(X) -> known(X)"
    con = connect(setup, rules)
    assert rows(con, "SELECT * FROM known", semantics="marked") == [(1, True), (2, False)]
    assert column(con, "SELECT * FROM known WHERE EXISTS (K(SELECT 1 FROM p))") == [1]
    con = connect(setup, f"{rules}; DENY known(2)")
    with pytest.raises(cqa.NotSupportedError, match="--repair deletions"):
        con.count_repairs()
    assert column(con, "SELECT * FROM p", repair="deletions", semantics="possible") == [1]


def test_k_queries(connect):
    con = connect(EDGES + "(1, 2), (1, 3), (4, 1)", f"{PATHS}; KEY edge (a)")
    doubted = """SELECT c1, c2 FROM path p
        WHERE NOT EXISTS (K(SELECT 1 FROM path q WHERE q.c1 = p.c1 AND q.c2 = p.c2))"""
    assert rows(con, doubted) == [(1, 2), (1, 3), (4, 2), (4, 3)]
    shared = "WITH w AS (SELECT * FROM path) SELECT count(*) FROM w, K(SELECT * FROM w) k"
    assert column(con, shared) == [5]


def test_an_equality_head_is_a_constraint(connect):
    con = connect(
        EDGES + "(1, 2), (1, 3), (2, NULL), (2, 4)", "same: RULE edge(X, Y), edge(X, Z) -> Y = Z, source(X)"
    )
    assert [(len(c.facts), c.constraints) for c in con.conflicts()] == [(2, ("same",))]
    assert column(con, "SELECT * FROM source") == [1, 2]


def test_only_the_rules_that_matter_run(connect):
    con = connect(P, "RULE p(X) -> q(X); first: RULE p(X) -> r(X, Y); again: RULE r(X, Y) -> r(Y, Z)")
    assert column(con, "SELECT * FROM q") == [1, 2]
    with pytest.raises(cqa.LimitExceeded, match=r"again -> again keep inventing.*chase_depth"):
        con.using(limits=cqa.Limits(chase_depth=3)).execute("SELECT * FROM r")


def test_a_chase_that_no_test_vouches_for_may_still_end(connect):
    rules = "RULE p(X) -> r(X, 0); RULE r(X, N), N < 3 -> r(Y, N + 1), made(X, Y)"
    assert column(connect(P, rules), "SELECT c2 FROM r") == [0, 1, 2, 3]


def test_limits(connect):
    con = connect(P, "RULE p(X) -> n(X); up: RULE n(X) -> n(X + 1)")
    with pytest.raises(cqa.LimitExceeded, match=r"up -> up keep computing.*chase_rounds"):
        con.using(limits=cqa.Limits(chase_rounds=5)).execute("SELECT * FROM n")
    with pytest.raises(cqa.LimitExceeded, match="chase_rows"):
        con.using(limits=cqa.Limits(chase_rows=4)).execute("SELECT * FROM n")


def test_negation_that_a_constraint_depends_on_or_that_is_cyclic(connect):
    con = connect(P, "RULE p(X), not b(X) -> a(X); RULE p(X), not a(X) -> b(X)")
    with pytest.raises(cqa.NotSupportedError, match=r"(?s)cycle through `not`.*--repair rules"):
        con.execute("SELECT * FROM a")
    con = connect(P, "RULE p(1) -> b(1); lonely: DENY p(X), not b(X)")
    with pytest.raises(cqa.NotSupportedError, match=r"(?s)`not` in lonely.*--repair rules"):
        con.execute("SELECT * FROM p")
    assert con.using(repair="rules").check() == [("lonely", 1)]


@pytest.mark.parametrize(
    ("rules", "error", "problem"),
    [
        ("RULE pp(X) -> q(X)", cqa.InvalidConstraint, 'no table "pp"'),
        ("RULE p(X) -> q(X); RULE p(X) -> q(X, X)", cqa.InvalidConstraint, "q has 1 columns, not 2"),
        ("RULE p(X) -> q(X); RULE p(X) -> q(X > 1)", cqa.InvalidConstraint, "would hold both"),
        ("RULE p(X) -> q(X); TRUST q", cqa.InvalidConstraint, "only derived rows"),
        ("RULE p(X), X = 1 -> p(X + 0.5), q(X)", cqa.DataError, "p.x cannot hold"),
    ],
)
def test_bad_rules(connect, rules, error, problem):
    with pytest.raises(error, match=problem):
        connect(P, rules).execute("SELECT * FROM q")


def test_text_stays_text(connect):
    con = connect(P, """RULE p(1) -> "a'); DROP TABLE p; --"('it''s -- X :- Y.')""")
    assert column(con, 'SELECT * FROM "a\'); DROP TABLE p; --"') == ["it's -- X :- Y."]


@pytest.mark.parametrize("name", ["N", "M"], ids=["a stored value", "an invented value"])
def test_a_derived_parent_may_have_more_columns_than_are_referred_to(connect, name):
    connection = connect(
        "CREATE TABLE staff (id INT, name TEXT); INSERT INTO staff VALUES (1, 'ann');"
        "CREATE TABLE sale (who INT); INSERT INTO sale VALUES (1), (2)",
        f"RULE staff(I, N) -> person(I, {name}); FK sale (who) REFERENCES person (c1)",
        repair="deletions",
    )
    assert column(connection, "SELECT who FROM sale") == [1]
    assert [list(repair.deleted) for repair in connection.repairs()] == [[("sale", (2,))]]


@pytest.mark.parametrize(
    ("type_", "fitting", "rounded"),
    [("INT", "2", "1.5"), ("DECIMAL(4, 1)", "1.20", "1.26"), ("DATE", "2024-01-01", "2024-01-01 10:00:00")],
)
def test_a_quoted_constant_is_not_rounded(connect, type_, fitting, rounded):
    tables = f"CREATE TABLE p (a INT); INSERT INTO p VALUES (1); CREATE TABLE t (a {type_})"
    connection = connect(tables, f"RULE p(X) -> t('{fitting}')")
    assert len(rows(connection, "SELECT a FROM t")) == 1
    with pytest.raises(cqa.DataError):
        rows(connect(tables, f"RULE p(X) -> t('{rounded}')"), "SELECT a FROM t")


@pytest.mark.parametrize(
    ("source", "target", "values"), [("COLLATE NOCASE", "", ["A", "B", "a", "b"]), ("", "COLLATE NOCASE", 2)]
)
def test_derived_text_takes_the_collation_of_its_table(source, target, values):
    with cqa.connect(constraints="RULE p(X) -> t(X); KEY t (a)") as connection:
        connection.execute(f"CREATE TABLE p (a TEXT {source})")
        connection.execute(f"CREATE TABLE t (a TEXT {target})")
        connection.execute("INSERT INTO p VALUES ('A'), ('b'), ('B')")
        connection.execute("INSERT INTO t VALUES ('a')")
        found = column(connection, "SELECT a FROM t")
        assert (len(found) if target else found) == values


def test_order_by_all_does_not_sort_invented_values():
    with cqa.connect(constraints="RULE p(A) -> t(N, A)") as connection:
        connection.execute("CREATE TABLE p AS SELECT 1 AS a")
        connection.execute("CREATE TABLE t AS SELECT 9 AS b, 9 AS a")
        with pytest.raises(cqa.NotSupportedError, match="invent"):
            connection.execute("SELECT a FROM (SELECT b, a FROM t ORDER BY ALL LIMIT 1)")
