-- Those of the tables with the full names $1 that are published, and were never given a replica identity.
SELECT full_name
FROM unnest($1) AS full_name
JOIN pg_class c ON c.oid = to_regclass(full_name)
JOIN pg_namespace n ON n.oid = relnamespace
WHERE relreplident <> 'f'
  AND (nspname, relname) IN (SELECT schemaname, tablename FROM pg_publication_tables)
  AND NOT EXISTS (
      SELECT FROM pg_index WHERE indrelid = c.oid AND (indisreplident OR (indisprimary AND relreplident = 'd'))
  )
