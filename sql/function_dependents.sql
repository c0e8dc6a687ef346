-- What would stop the functions $1 from being dropped, other than each other and the parts of the tables $2.
SELECT DISTINCT coalesce(
    (SELECT pg_describe_object('pg_class'::regclass, ev_class, 0) FROM pg_rewrite
     WHERE classid = 'pg_rewrite'::regclass AND oid = objid),
    pg_describe_object(classid, objid, objsubid)
)
FROM pg_depend d
WHERE refclassid = 'pg_proc'::regclass AND refobjid = ANY ($1) AND deptype = 'n'
  AND NOT (classid = 'pg_proc'::regclass AND objid = ANY ($1))
  AND NOT (classid = 'pg_class'::regclass AND objid = ANY ($2))
  AND NOT EXISTS (
      SELECT FROM pg_depend owner
      WHERE (owner.classid, owner.objid) = (d.classid, d.objid) AND owner.deptype IN ('a', 'i')
        AND owner.refclassid = 'pg_class'::regclass AND owner.refobjid = ANY ($2)
  )
ORDER BY 1
