-- What would stop the relations $1 from being dropped, other than each other.
WITH part AS (
    SELECT oid AS relation, 'pg_class'::regclass AS class, oid AS object FROM pg_class WHERE oid = ANY ($1)
    UNION ALL
    SELECT c.oid, 'pg_type'::regclass, unnest(ARRAY[t.oid, typarray])
    FROM pg_class c JOIN pg_type t ON t.oid = reltype WHERE c.oid = ANY ($1)
)
SELECT pg_describe_object(d.classid, d.objid, d.objsubid), relation::regclass::text
FROM part
JOIN pg_depend d ON (refclassid, refobjid) = (class, object) AND deptype = 'n'
WHERE NOT (d.classid = 'pg_class'::regclass AND d.objid = ANY ($1))
  AND NOT EXISTS (
      SELECT FROM pg_depend owner
      WHERE (owner.classid, owner.objid) = (d.classid, d.objid) AND owner.deptype IN ('a', 'i')
        AND owner.refclassid = 'pg_class'::regclass AND owner.refobjid = ANY ($1)
  )
ORDER BY 1
