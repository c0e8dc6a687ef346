-- The columns of the relation named $1, and statements that leave it to its owner alone.
SELECT ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = c.oid AND NOT attisdropped) AS columns,
       ARRAY(
           SELECT format('REVOKE ALL ON %s FROM %s CASCADE', $1, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
           FROM (SELECT relacl UNION ALL SELECT attacl FROM pg_attribute WHERE attrelid = c.oid) AS list (acl), aclexplode(acl)
           WHERE grantee <> relowner
           UNION
           SELECT format('DROP POLICY %I ON %s', polname, $1) FROM pg_policy WHERE polrelid = c.oid
           UNION
           SELECT format('ALTER TABLE %s DISABLE ROW LEVEL SECURITY, NO FORCE ROW LEVEL SECURITY', $1) WHERE relrowsecurity
       ) AS resets
FROM pg_class c
WHERE c.oid = $1::regclass
