-- The SRIDs of the geometry columns in the schemas $1, other than 3857 and 4326, as an array's text.
-- The bits are those of PostGIS's type modifier. Asking PostGIS would load its library while readers wait.
SELECT coalesce(array_agg(DISTINCT srid), '{}')::text
FROM pg_attribute
JOIN pg_class c ON c.oid = attrelid AND relkind IN ('r', 'm', 'p')
JOIN pg_namespace n ON n.oid = relnamespace AND nspname = ANY ($1),
LATERAL (SELECT atttypmod >> 8 & 1048575 AS srid) modifier
WHERE atttypid = 'geometry'::regtype AND atttypmod > 0 AND srid NOT IN (0, 3857, 4326)
