-- Tells whether a statement fails on some values. Trouble that is not theirs stays an error.
CREATE FUNCTION @function@(@types@) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    @statement@;
    RETURN false;
EXCEPTION
    WHEN insufficient_resources OR operator_intervention OR system_error OR transaction_rollback
        OR insufficient_privilege OR undefined_function OR undefined_table OR undefined_column OR undefined_object
        OR invalid_schema_name OR feature_not_supported OR external_routine_exception THEN
        RAISE;
    WHEN OTHERS THEN
        RETURN true;
END
$$
