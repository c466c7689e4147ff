-- The relation that the name $1 stands for. Its kind is NULL if it is newer than the snapshot.
SELECT named.oid, c.relkind::text, n.nspname, c.relname, pg_table_is_visible(c.oid), c.relrowsecurity,
       EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid)
           OR EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid) AS has_kin
FROM (SELECT to_regclass($1)::oid) AS named(oid)
LEFT JOIN pg_class c USING (oid)
LEFT JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE named.oid IS NOT NULL
