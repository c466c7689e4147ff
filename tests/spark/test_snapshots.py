"""One answer sees one state of the data, and leaves nothing behind."""

import pytest

import cqa
from cqa_spark.cluster import Cluster


def once_at(connection, stage, action):
    """Act just before the first step of that name."""
    waiting = [action]
    connection._session.progress = lambda now: now == stage and waiting and waiting.pop()()
    return waiting


def held(spark):
    views = [row.tableName for row in spark.sql("SHOW TABLES").collect() if row.isTemporary]
    return views, set(spark.sparkContext._jsc.getPersistentRDDs())


@pytest.mark.parametrize(("format_", "source"), [("parquet", "t"), ("orc", "t"), ("orc", "v")])
def test_a_rival_that_arrives_after_the_check_is_not_an_answer(database, format_, source):
    database.run(f"""
        CREATE TABLE t (id INT, name TEXT) USING {format_}; INSERT INTO t VALUES (1, 'ann'), (2, 'cy');
        CREATE VIEW v AS SELECT name FROM t""")
    connection = database.connect("KEY t (id)")
    waiting = once_at(connection, "answers", lambda: database.run("INSERT INTO t VALUES (1, 'bob')"))
    rows = sorted(connection.execute(f"SELECT name FROM {source}"))
    assert not waiting
    assert rows in ([("ann",), ("cy",)], [("cy",)])
    assert connection.execute(f"SELECT name FROM {source}").fetchall() == [("cy",)]


def test_a_file_added_to_a_folder_waits_for_the_next_answer(database, spark, tmp_path):
    def append(row):
        spark.sql(f"SELECT * FROM VALUES {row} AS t(id, name)").write.parquet(str(tmp_path), mode="append")

    append("(1, 'ann')")
    connection = database.connect(f"KEY parquet.`{tmp_path}` (id)")
    once_at(connection, "answers", lambda: append("(1, 'bob')"))
    assert connection.execute(f"SELECT name FROM parquet.`{tmp_path}`").fetchall() == [("ann",)]
    assert connection.execute(f"SELECT name FROM parquet.`{tmp_path}`").fetchall() == []


def test_only_the_answers_outlive_a_query_and_parquet_is_not_copied(database, spark, emp):
    _, before = held(spark)
    connection = database.connect(emp)
    during = []
    once_at(connection, "conflicts of emp_key_id", lambda: during.append(held(spark)[1] - before))
    cursor = connection.execute("SELECT name FROM emp")
    views, stored = held(spark)
    assert (during, views, len(stored - before)) == ([set()], [], 1)
    cursor.close()
    assert held(spark)[1] <= before


def test_a_failure_releases_everything(database, spark, emp):
    _, before = held(spark)
    with pytest.raises(cqa.DataError, match="DIVIDE_BY_ZERO"):
        database.connect(emp).execute("SELECT 1 / (id - 2) FROM emp")
    views, stored = held(spark)
    assert (views, stored - before) == ([], set())


def test_lost_rows_are_an_error_and_are_not_computed_anew(database, spark, emp):
    _, before = held(spark)

    def lose():
        for number, rdd in spark.sparkContext._jsc.getPersistentRDDs().items():
            if number not in before:
                rdd.unpersist(True)

    connection = database.connect(emp)
    once_at(connection, "answers", lose)
    with pytest.raises(cqa.OperationalError, match="run the query again"):
        connection.execute("SELECT name FROM emp")


def test_a_time_out_stops_the_job_and_spares_the_session(database):
    connection = database.connect()
    with pytest.raises(cqa.Timeout):
        connection.using(timeout=1).execute("SELECT max(hash(id)) FROM range(10000000000)")
    assert connection.execute("SELECT 1").fetchall() == [(1,)]


def test_a_pin_does_not_make_a_table_look_small_enough_to_broadcast(database, spark, tmp_path, monkeypatch):
    rows = "SELECT id, xxhash64(id) AS other FROM range(20000)"
    spark.sql(rows).coalesce(1).write.parquet(str(tmp_path / "r"))
    spark.sql(rows).coalesce(1).write.parquet(str(tmp_path / "s"))
    [file] = (tmp_path / "s").glob("*.parquet")
    r, s = (f"parquet.`{tmp_path / name}`" for name in "rs")
    plans, frozen = [], Cluster.frozen

    def noting_plan(cluster, frame):
        plans.append(frame._jdf.queryExecution().executedPlan().toString())
        return frozen(cluster, frame)

    monkeypatch.setattr(Cluster, "frozen", noting_plan)
    spark.conf.set("spark.sql.autoBroadcastJoinThreshold", file.stat().st_size // 3)
    try:
        query = f"SELECT r.id FROM {r} r JOIN {s} s ON r.other = s.id"
        assert database.connect(f"KEY {r} (id); KEY {s} (id)").execute(query).fetchall() == []
    finally:
        spark.conf.unset("spark.sql.autoBroadcastJoinThreshold")
    assert "Join" in plans[-1]
    assert "Broadcast" not in plans[-1]
