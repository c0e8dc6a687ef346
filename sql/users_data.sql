-- Those of the tables with the full names $1 that have a trigger, or more than $2 columns that are not generated.
SELECT to_regclass(full_name)::text AS name
FROM unnest($1, $2) AS layout (full_name, written_columns)
WHERE EXISTS (SELECT FROM pg_trigger WHERE tgrelid = to_regclass(full_name))
   OR written_columns < (SELECT count(*) FROM pg_attribute
                         WHERE attrelid = to_regclass(full_name) AND attnum > 0 AND NOT attisdropped AND attgenerated = '')
