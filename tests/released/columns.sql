-- The columns of each built-in style, as imported into the schema style_NAME. Generalised copies are no interface.
SELECT concat_ws(' ', substr(nspname, length('style_') + 1), relname, attname, format_type(atttypid, atttypmod))
FROM pg_attribute
JOIN pg_class ON pg_class.oid = attrelid
JOIN pg_namespace ON pg_namespace.oid = relnamespace
WHERE nspname LIKE 'style\_%' AND relkind = 'r' AND attnum > 0 AND NOT attisdropped
  AND (relname NOT LIKE 'osmgres\_%' OR relname = 'osmgres_problems')
ORDER BY nspname, relname, attnum;
