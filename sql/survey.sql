-- Where the extensions are, and what the server can do.
WITH extension AS (
    SELECT extname, nspname::text FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace
)
SELECT (SELECT nspname FROM extension WHERE extname = 'postgis') AS postgis,
       (SELECT nspname FROM extension WHERE extname = 'hstore') AS hstore,
       EXISTS (SELECT FROM pg_settings WHERE name = 'default_toast_compression' AND 'lz4' = ANY (enumvals)) AS has_lz4,
       current_setting('server_version_num')::int >= 130000 AS deduplicates
