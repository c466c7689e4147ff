"""Rivals are exact copies only if no query can tell them apart."""

import pytest

import cqa


def test_zeros_of_either_sign_are_not_copies(engine, database):
    double, text = ("DOUBLE", "STRING") if engine.name == "spark" else ("FLOAT8", "TEXT")
    rows = ", ".join(f"({a}, CAST('{v}' AS {double}))" for a, v in [(1, 0.0), (1, -0.0), (2, 1.5), (2, 1.5)])
    database.run(f"CREATE TABLE r (a INT, v {double}); INSERT INTO r VALUES {rows}")
    connection = database.connect("KEY r (a)")
    assert connection.count_repairs() == 2
    assert connection.execute(f"SELECT CAST(v AS {text}) FROM r").fetchall() == [("1.5",)]


@pytest.mark.parametrize("backend", ["auto", "enumerate", "clingo"])
@pytest.mark.parametrize(
    ("type_", "first", "second"),
    [
        ("INTERVAL", "1 month", "30 days"),
        ("FLOAT[]", "[0.0]", "[-0.0]"),
        ("STRUCT(span INTERVAL)", "{span: 1 day}", "{span: 24 hours}"),
    ],
)
def test_nested_values_and_intervals_that_only_compare_equal_are_not_copies(type_, first, second, backend):
    with cqa.connect(constraints="KEY r (a)", backend=backend) as connection:
        connection.execute(f"CREATE TABLE r (a INT, v {type_})")
        connection.executemany("INSERT INTO r VALUES (?, ?)", [(1, first), (1, second), (2, None), (2, None)])
        assert connection.count_repairs() == 2
        assert connection.execute("SELECT CAST(v AS VARCHAR) FROM r").fetchall() == [(None,)]
        for repair in connection.repairs():
            assert connection.using(repairs=[repair]).execute("SELECT count(*) FROM r").fetchall() == [(2, 2)]
