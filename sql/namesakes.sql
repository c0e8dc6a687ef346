-- The relations that the search path finds in the place of the tables with the full names $1.
SELECT format('%s.%I', other.relnamespace::regnamespace, other.relname) AS name,
       format('%s.%I', own.relnamespace::regnamespace, own.relname) AS instead_of
FROM unnest($1) AS full_name
JOIN pg_class own ON own.oid = to_regclass(full_name)
JOIN pg_class other ON other.oid = to_regclass(quote_ident(own.relname)) AND other.oid <> own.oid
ORDER BY 1
