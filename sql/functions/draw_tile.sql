CREATE OR REPLACE FUNCTION @schema@.@draw_tile@(integer, integer, integer, regnamespace)
RETURNS bytea LANGUAGE plpgsql STABLE STRICT
-- This also confines the set_config below to the function.
SET search_path = @postgis@
-- A plan for the tile at hand drops the other zooms, and picks the partial indexes of this one.
SET plan_cache_mode = force_custom_plan
SET jit = off
SET max_parallel_workers_per_gather = 0
AS $$
-- osmgres: a vector tile from the tables of the schema $4, as the style of the last import describes it.
BEGIN
    PERFORM set_config('search_path', concat_ws(', ', $4, current_setting('search_path'), 'pg_temp'), true);
    RETURN @layers@;
END
$$;
-- It reads with its caller's rights, and whoever may call osmgres_tiles needs it.
GRANT EXECUTE ON FUNCTION @schema@.@draw_tile@(integer, integer, integer, regnamespace) TO PUBLIC
