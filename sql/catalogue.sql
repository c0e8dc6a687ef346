-- The names that a script's tables can refer to.
SELECT ARRAY(SELECT nspname::text FROM pg_namespace
             WHERE NOT starts_with(nspname, 'pg_') AND nspname <> 'information_schema') AS schemas,
       ARRAY(SELECT spcname::text FROM pg_tablespace WHERE spcname <> 'pg_global') AS tablespaces,
       ARRAY(SELECT amname::text FROM pg_am WHERE amtype = 'i') AS index_methods
