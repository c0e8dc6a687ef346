-- The columns of the table or view $1. A geometry has an SRID, which is 0 if its type does not say.
-- Its shape is such as POINT or MULTIPOLYGON, or GEOMETRY if it may be any.
SELECT attname::text AS name,
       CASE WHEN typname IN ('geometry', 'geography') THEN greatest(postgis_typmod_srid(atttypmod), 0) END AS srid,
       CASE WHEN typname IN ('geometry', 'geography') THEN upper(postgis_typmod_type(atttypmod)) END AS shape
FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped
ORDER BY attnum
