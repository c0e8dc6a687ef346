-- The columns of the relations with the full names $1, and whether osmgres made each relation.
-- The bits are those of PostGIS's type modifier.
SELECT full_name, attname::text AS name,
       format_type(atttypid, atttypmod) AS declared_type,
       base.typname::text AS base_type,
       base.typcategory = 'S' AS is_text,
       base.typcategory = 'E' AS is_enum,
       CASE WHEN modifier > 0 THEN modifier >> 8 & 1048575 ELSE 0 END AS srid,
       c.oid IN (SELECT unnest(tables) FROM @imports@) AS is_own
FROM unnest($1) AS full_name
JOIN pg_class c ON c.oid = to_regclass(full_name)
JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
JOIN pg_type declared ON declared.oid = atttypid
JOIN pg_type base ON base.oid = CASE declared.typbasetype WHEN 0 THEN atttypid ELSE declared.typbasetype END,
LATERAL greatest(atttypmod, declared.typtypmod) AS modifier
