-- The relations in the schema $1 that have one of the names $2.
SELECT c.oid,
       relname::text AS name,
       pg_get_userbyid(relowner)::text AS owner,
       relkind = 'r' AND NOT relispartition AS is_plain_table,
       pg_has_role(relowner, 'USAGE') AS is_alterable,
       relowner <> to_regrole(quote_ident(current_user)) OR EXISTS (SELECT FROM pg_policy WHERE polrelid = c.oid)
           AS has_owner_or_policies
FROM pg_class c
JOIN pg_namespace n ON n.oid = relnamespace
WHERE nspname = $1 AND relname = ANY ($2)
ORDER BY relname
