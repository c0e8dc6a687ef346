-- Where the extensions are, what the server can do, and how the schema $1 is replicated.
WITH extension AS (
    SELECT extname, nspname::text FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace
)
SELECT (SELECT nspname FROM extension WHERE extname = 'postgis') AS postgis,
       (SELECT nspname FROM extension WHERE extname = 'hstore') AS hstore,
       current_setting('server_version_num')::int AS version,
       current_setting('wal_level') = 'logical' AS has_logical_log,
       -- Older servers lack pg_publication_namespace, so it is read through its dependencies.
       EXISTS (SELECT FROM pg_publication WHERE puballtables) OR EXISTS (
           SELECT FROM pg_depend
           WHERE classid = to_regclass('pg_catalog.pg_publication_namespace')
             AND refclassid = 'pg_namespace'::regclass AND refobjid = to_regnamespace(quote_ident($1))
       ) AS publishes_new_tables
