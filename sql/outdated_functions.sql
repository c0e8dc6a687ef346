-- Has a row if the functions in the schema $1 are the first release's, and no user has made one a security definer.
SELECT pg_get_userbyid(proowner)::text AS owner
FROM pg_proc own
WHERE pronamespace = to_regnamespace(quote_ident($1)) AND proname = 'within_box' AND prosrc LIKE '%-- osmgres: %'
  AND NOT EXISTS (
      SELECT FROM pg_proc WHERE pronamespace = own.pronamespace AND prosecdef AND prosrc LIKE '%-- osmgres: %'
  )
