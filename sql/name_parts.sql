-- The indexes and sequences of the table $1, with what the server puts after the table's name to name each.
SELECT c.oid, relname::text AS name,
       ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = c.oid AND NOT indisprimary ORDER BY attnum) AS columns,
       CASE contype WHEN 'p' THEN 'pkey' WHEN 'u' THEN 'key' ELSE 'idx' END AS label
FROM pg_index
JOIN pg_class c ON c.oid = indexrelid
LEFT JOIN pg_constraint ON conrelid = indrelid AND conindid = indexrelid AND contype IN ('p', 'u')
WHERE indrelid = $1::regclass
UNION ALL
SELECT c.oid, relname::text, ARRAY[attname::text], 'seq'
FROM pg_depend
JOIN pg_class c ON classid = 'pg_class'::regclass AND c.oid = objid AND relkind = 'S'
JOIN pg_attribute ON (attrelid, attnum) = (refobjid, refobjsubid)
WHERE refclassid = 'pg_class'::regclass AND refobjid = $1::regclass
ORDER BY oid
