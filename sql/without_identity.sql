-- The tables $2 of the schema $1 that are published, and were never given a replica identity.
SELECT relname::text
FROM pg_class c
WHERE relnamespace = to_regnamespace(quote_ident($1)) AND relname = ANY ($2) AND relreplident <> 'f'
  AND relname IN (SELECT tablename FROM pg_publication_tables WHERE schemaname = $1)
  AND NOT EXISTS (
      SELECT FROM pg_index WHERE indrelid = c.oid AND (indisreplident OR (indisprimary AND relreplident = 'd'))
  )
ORDER BY 1
