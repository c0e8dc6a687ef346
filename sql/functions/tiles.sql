-- The schema is stored by its OID, so it is still the function's own after a rename.
CREATE OR REPLACE FUNCTION @schema@.@tiles@(z integer, x integer, y integer)
RETURNS bytea LANGUAGE sql STABLE STRICT
RETURN @schema@.@draw_tile@(z, x, y, @schema_text@::regnamespace)
