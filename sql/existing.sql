-- The relations that have one of the names $3, each in the matching schema of $2. The import's schema is $1.
SELECT c.oid,
       nullif(nspname::text, $1) AS schema,
       relname::text AS name,
       pg_get_userbyid(relowner)::text AS owner,
       relkind = 'r' AND NOT relispartition AS is_plain_table,
       pg_has_role(relowner, 'USAGE') AS is_alterable,
       relowner <> to_regrole(quote_ident(current_user)) OR EXISTS (SELECT FROM pg_policy WHERE polrelid = c.oid)
           AS has_owner_or_policies
FROM pg_class c
JOIN pg_namespace n ON n.oid = relnamespace
WHERE relname = ANY ($3) AND (nspname::text, relname::text) IN (SELECT * FROM unnest($2, $3))
ORDER BY relname, nspname
