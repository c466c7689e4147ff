"""Keys under a collation that takes different texts for equal."""

import psycopg
import pytest

from tests.postgres.helpers import answers


@pytest.fixture
def accounts(database):
    try:
        database.run("""
            CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)""")
    except psycopg.errors.FeatureNotSupported:
        pytest.skip("needs a server built with ICU")
    database.run("""
        CREATE TABLE account (email text COLLATE caseless, plan text);
        INSERT INTO account VALUES ('ann@x', 'free'), ('ANN@x', 'paid'), ('bob@x', 'team'), ('Bob@x', 'team');
        CREATE TABLE login (email text COLLATE caseless, day int);
        INSERT INTO login VALUES ('Ann@x', 1), ('BOB@x', 2)""")
    return "KEY account (email)"


@pytest.mark.parametrize("backend", ["auto", "enumerate", "clingo"])
@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SELECT plan FROM account", [("team",)]),
        ("SELECT day, plan FROM login JOIN account USING (email)", [(2, "team")]),
        ("SELECT day FROM login JOIN account USING (email) WHERE day > 0", [(1,), (2,)]),
        ("SELECT ascii(email) FROM account", []),
        ("SELECT count(*) FROM account WHERE plan <> 'free'", [(1, 2)]),
    ],
)
def test_spellings_of_one_key_are_rivals(database, accounts, backend, query, expected):
    connection = database.connect(accounts, backend=backend)
    assert [answers(connection, query) for _ in range(3)] == [expected] * 3


def test_rivals_that_differ_only_in_case_are_not_copies(database, accounts):
    assert database.connect(accounts).count_repairs() == 4
