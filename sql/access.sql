-- Statements that give the relation named $2 the owner, grants and policies of the relation $1,
-- each with the column that it is about.
WITH privilege AS (
    SELECT NULL::text AS column_name, (aclexplode(relacl)).* FROM pg_class WHERE oid = $1
    UNION ALL
    SELECT attname, (aclexplode(attacl)).* FROM pg_attribute WHERE attrelid = $1 AND NOT attisdropped
)
SELECT statement, column_name
FROM (
    SELECT 1, format('ALTER TABLE %s OWNER TO %s', $2, relowner::regrole), NULL::text FROM pg_class WHERE oid = $1
    UNION ALL
    SELECT 2,
           concat_ws(' ', 'GRANT', privilege_type, '(' || quote_ident(column_name) || ')', 'ON', $2, 'TO',
                     CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
                     CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END),
           column_name
    FROM privilege
    UNION ALL
    SELECT 3, format('ALTER TABLE %s %s ROW LEVEL SECURITY', $2, word), NULL
    FROM pg_class, LATERAL (VALUES ('ENABLE', relrowsecurity), ('FORCE', relforcerowsecurity)) AS setting (word, is_on)
    WHERE oid = $1 AND is_on
    UNION ALL
    SELECT 4,
           concat_ws(' ', 'CREATE POLICY', quote_ident(policyname), 'ON', $2, 'AS', permissive, 'FOR', cmd,
                     'TO', (SELECT string_agg(quote_ident(role), ', ') FROM unnest(roles) AS role),
                     'USING (' || qual || ')', 'WITH CHECK (' || with_check || ')'),
           NULL
    FROM pg_policies
    JOIN pg_namespace n ON nspname = schemaname
    JOIN pg_class c ON (relnamespace, relname) = (n.oid, tablename)
    WHERE c.oid = $1
) AS step (position, statement, column_name)
ORDER BY position
