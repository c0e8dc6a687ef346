-- The indexes and generated columns of the table $1: what each computes, and from which columns.
WITH hazard (position, keys, predicate, index, tree) AS (
    SELECT indexrelid,
           (SELECT string_agg(pg_get_indexdef(indexrelid, key, false), ', ') FROM generate_series(1, indnatts) AS key),
           pg_get_expr(indpred, indrelid),
           substr(definition, strpos(definition, target) + length(target)),
           concat_ws(' ', regexp_replace(indkey::text, '([0-9]+)', ':varattno \1', 'g'), indexprs, indpred)
    FROM pg_index
    JOIN pg_class c ON c.oid = indrelid
    JOIN pg_namespace n ON n.oid = relnamespace,
    LATERAL pg_get_indexdef(indexrelid) AS definition,
    LATERAL format(' ON %I.%I ', nspname, relname) AS target
    WHERE indrelid = $1::regclass
    UNION ALL
    SELECT pg_attrdef.oid, pg_get_expr(adbin, adrelid), NULL, NULL, adbin::text
    FROM pg_attrdef JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum)
    WHERE adrelid = $1::regclass AND attgenerated <> ''
)
-- The stored expression names its columns in order, keys before the predicate. pg_depend has no order.
SELECT keys, predicate, index, ARRAY(
    SELECT attname::text
    FROM regexp_matches(tree, ':varattno ([0-9]+)', 'g') WITH ORDINALITY AS used (number, place)
    JOIN pg_attribute ON attrelid = $1::regclass AND attnum = number[1]::int
    GROUP BY attname ORDER BY min(place)
) AS columns
FROM hazard
ORDER BY position
