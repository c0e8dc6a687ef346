-- What the table $1 computes from each new row, and from which columns: indexes, checks, generated and narrow columns.
WITH hazard (position, keys, predicate, index, tree, predicate_tree) AS (
    SELECT indexrelid,
           (SELECT string_agg(pg_get_indexdef(indexrelid, key, false), ', ') FROM generate_series(1, indnatts) AS key),
           pg_get_expr(indpred, indrelid),
           substr(definition, strpos(definition, target) + length(target)),
           concat_ws(' ', regexp_replace(indkey::text, '([0-9]+)', ':varattno \1', 'g'), indexprs, indpred),
           indpred::text
    FROM pg_index
    JOIN pg_class c ON c.oid = indrelid
    JOIN pg_namespace n ON n.oid = relnamespace,
    LATERAL pg_get_indexdef(indexrelid) AS definition,
    LATERAL format(' ON %I.%I ', nspname, relname) AS target
    WHERE indrelid = $1::regclass
    UNION ALL
    SELECT oid, pg_get_expr(conbin, conrelid), NULL, NULL, conbin::text, NULL
    FROM pg_constraint WHERE conrelid = $1::regclass AND contype = 'c'
    UNION ALL
    -- A cast to varchar(n) would cut a long value short, where storing it fails.
    SELECT attrelid,
           CASE WHEN is_narrow THEN format('pg_catalog.varchar((%s)::varchar, %s, false)', source, atttypmod)
                ELSE format('(%s)::%s', source, format_type(atttypid, atttypmod)) END,
           NULL, NULL, coalesce(adbin::text, ':varattno ' || attnum), NULL
    FROM pg_attribute
    LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum) AND attgenerated <> '',
    LATERAL (SELECT coalesce(pg_get_expr(adbin, adrelid), quote_ident(attname)),
                    atttypid IN ('varchar'::regtype, 'bpchar'::regtype) AND atttypmod > 0) AS value (source, is_narrow)
    WHERE attrelid = $1::regclass AND NOT attisdropped AND (attgenerated <> '' OR is_narrow)
)
-- The stored expression tells which columns only the keys read. pg_depend does not.
SELECT keys, predicate, index,
       ARRAY(SELECT attname::text FROM pg_attribute
             WHERE attrelid = $1::regclass AND attnum > 0 AND tree ~ (':varattno ' || attnum || '\M')
             ORDER BY attnum) AS columns,
       ARRAY(SELECT attname::text FROM pg_attribute
             WHERE attrelid = $1::regclass AND attnum > 0 AND predicate_tree ~ (':varattno ' || attnum || '\M')) AS predicate_columns
FROM hazard
ORDER BY position, keys
