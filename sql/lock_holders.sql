-- The other sessions that hold a lock on a relation in the schemas $1.
SELECT string_agg(DISTINCT pid::text, ', ')
FROM pg_locks
JOIN pg_class c ON c.oid = relation
JOIN pg_namespace n ON n.oid = relnamespace
WHERE nspname = ANY ($1) AND granted AND pid <> pg_backend_pid()
  AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
