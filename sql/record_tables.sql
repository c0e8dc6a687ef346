-- The names of the imports that have a record in the schema $1. That of the first is NULL.
-- A user's copy of a record, such as osmgres_imports_backup, has no constraint that is named after it.
SELECT substring(relname FROM '^osmgres_imports_(.+)')
FROM pg_class c
WHERE relnamespace = to_regnamespace(quote_ident($1)) AND relkind = 'r' AND relname ~ '^osmgres_imports(_|$)'
  AND (relname = 'osmgres_imports'
       OR EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND conname = relname || '_generation_check'))
ORDER BY relname <> 'osmgres_imports', oid
