-- What osm2pgsql has left of an import with one of the prefixes $3, whose tables $2 in the schemas $1 are now ours.
-- In the schema $4, osm2pgsql_properties is ours too.
WITH relation AS (
    SELECT c.oid, nspname::text, relname::text
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind = 'r' AND relpersistence <> 't' AND relname <> ALL ($2)
), middle AS (
    SELECT nspname, prefix
    FROM unnest($3) AS prefix JOIN relation ways ON relname = prefix || '_ways'
    WHERE EXISTS (SELECT FROM pg_attribute WHERE attrelid = ways.oid AND attname = 'nodes')
      -- Elsewhere, those that have tables of their own beside them belong to another import.
      AND (nspname = ANY ($1) OR NOT EXISTS (
          SELECT FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
          JOIN pg_attribute ON attrelid = c.oid JOIN pg_type t ON t.oid = atttypid AND typname = 'geometry'
          WHERE n.nspname = ways.nspname AND relkind = 'r'
      ))
)
SELECT format('%I.%I', nspname, relname) AS name, pg_total_relation_size(oid) AS bytes
FROM relation
WHERE (nspname, relname) IN (
          SELECT nspname, prefix || suffix
          FROM middle, unnest('{_nodes,_ways,_rels,_users,_replication_status}'::text[]) AS suffix
      )
   OR (relname = 'osm2pgsql_properties' AND nspname IN (SELECT nspname FROM middle) AND nspname IS DISTINCT FROM $4)
   OR (nspname = ANY ($1) AND relname IN (SELECT unnest($3) || '_replication_status' UNION ALL SELECT unnest($2) || '_tmp'))
ORDER BY 1
