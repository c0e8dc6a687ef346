CREATE OR REPLACE FUNCTION @schema@.@draw_tile@(integer, integer, integer, regnamespace)
RETURNS bytea LANGUAGE plpgsql STABLE STRICT
-- This also confines the set_config below to the function.
SET search_path = @postgis@
-- Each query is for one band of zooms, and planning it for each tile would take longer than running it.
SET plan_cache_mode = force_generic_plan
SET jit = off
SET max_parallel_workers_per_gather = 0
AS $$
-- osmgres: a vector tile from the tables of the schema $4, as the style of the last import describes it.
DECLARE
    osmgres_tile bytea := '';
    osmgres_cells integer[];
BEGIN
    IF $1 NOT BETWEEN 0 AND 30 OR least($2, $3) < 0 OR greatest($2, $3) >> $1 > 0 THEN
        RETURN osmgres_tile;
    END IF;
    -- The numbers of the cells that the tile lies in. Of an object in pieces, just one piece has any of them.
    osmgres_cells := ARRAY(
        SELECT (1 << 2 * z) + ($2 >> $1 - z << z) + ($3 >> $1 - z) FROM generate_series(0, least($1, 14)) z
    );
    PERFORM set_config('search_path', concat_ws(', ', $4, current_setting('search_path'), 'pg_temp'), true);
    @layers@
    RETURN osmgres_tile;
END
$$;
-- It reads with its caller's rights, and whoever may call osmgres_tiles needs it.
GRANT EXECUTE ON FUNCTION @schema@.@draw_tile@(integer, integer, integer, regnamespace) TO PUBLIC
