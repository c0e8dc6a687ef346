-- Whether this role can put tables into the schema $1, and how they can be compressed.
SELECT current_database()::text AS database,
       current_user::text AS role,
       current_setting('server_encoding') AS encoding,
       current_setting('transaction_read_only')::boolean AS is_read_only,
       EXISTS (SELECT FROM pg_settings WHERE name = 'default_toast_compression' AND 'lz4' = ANY (enumvals)) AS has_lz4,
       n.oid IS NOT NULL AS schema_exists,
       coalesce(has_schema_privilege(n.oid, 'CREATE') AND has_schema_privilege(n.oid, 'USAGE'),
                has_database_privilege(current_database(), 'CREATE')) AS may_create
FROM (SELECT) AS one_row
LEFT JOIN pg_namespace n ON nspname = $1
