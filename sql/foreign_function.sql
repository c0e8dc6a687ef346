-- Has a row if this role cannot make the function $1, or if it exists and osmgres did not make it.
-- Ours have a mark in their text, or are a single expression that calls one which has.
SELECT WHERE NOT has_language_privilege('plpgsql', 'USAGE') OR EXISTS (
    SELECT FROM pg_proc own
    WHERE oid = to_regprocedure($1) AND NOT (pg_has_role(proowner, 'USAGE') AND (
        prosrc LIKE '%-- osmgres: %' OR EXISTS (
            SELECT FROM pg_depend JOIN pg_proc called ON refclassid = 'pg_proc'::regclass AND called.oid = refobjid
            WHERE classid = 'pg_proc'::regclass AND objid = own.oid AND called.prosrc LIKE '%-- osmgres: %'
        )
    ))
)
