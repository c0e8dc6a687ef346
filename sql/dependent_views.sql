-- The views that read the tables $1, each after those that it reads, with the statements that make it.
WITH RECURSIVE reader (oid, depth) AS (
    SELECT unnest($1), 0
    UNION
    SELECT ev_class, depth + 1
    FROM reader
    JOIN pg_depend ON refclassid = 'pg_class'::regclass AND refobjid = reader.oid AND classid = 'pg_rewrite'::regclass
    JOIN pg_rewrite rule ON rule.oid = objid AND rulename = '_RETURN'
    WHERE ev_class <> reader.oid AND depth < 100
), view AS (
    SELECT c.*, depth,
           format('%I.%I', nspname, relname) AS name,
           CASE relkind WHEN 'm' THEN 'MATERIALIZED VIEW' ELSE 'VIEW' END AS kind,
           rtrim(pg_get_viewdef(c.oid), ';') AS query
    FROM (SELECT oid, max(depth) AS depth FROM reader WHERE depth > 0 GROUP BY oid) deepest
    JOIN pg_class c USING (oid)
    JOIN pg_namespace n ON n.oid = relnamespace
)
SELECT oid, name, kind, query,
       relnamespace::regnamespace::text AS schema,
       relowner::regrole::text AS owner,
       pg_has_role(relowner, 'USAGE') AND has_schema_privilege(relnamespace, 'CREATE') AS is_alterable,
       ARRAY[
           concat_ws(' ', 'CREATE', kind, name,
                     'WITH (' || array_to_string(reloptions, ', ') || ')',
                     (SELECT 'TABLESPACE ' || quote_ident(spcname) FROM pg_tablespace WHERE oid = reltablespace),
                     'AS', query, CASE relkind WHEN 'm' THEN 'WITH NO DATA' END)
       ] || ARRAY(
           SELECT pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid = view.oid
           UNION ALL
           SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE tgrelid = view.oid AND NOT tgisinternal
           UNION ALL
           SELECT pg_get_ruledef(oid) FROM pg_rewrite WHERE ev_class = view.oid AND rulename <> '_RETURN'
           UNION ALL
           SELECT format('ALTER VIEW %s ALTER %I SET DEFAULT %s', name, attname, pg_get_expr(adbin, adrelid))
           FROM pg_attrdef JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum) WHERE adrelid = view.oid
           UNION ALL
           SELECT format('COMMENT ON %s IS %L', coalesce('COLUMN ' || name || '.' || quote_ident(attname), kind || ' ' || name), description)
           FROM pg_description LEFT JOIN pg_attribute ON (attrelid, attnum) = (objoid, objsubid)
           WHERE classoid = 'pg_class'::regclass AND objoid = view.oid
       ) AS statements,
       relkind = 'm' AND relispopulated AS is_populated
FROM view
ORDER BY depth, oid
