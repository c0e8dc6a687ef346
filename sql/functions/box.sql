CREATE OR REPLACE FUNCTION @schema@.osmgres_box(north float8, west float8, south float8, east float8)
RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
-- osmgres: a box in degrees, as one rectangle, or as two if it spans the antimeridian.
DECLARE
    -- A hundredth of OpenStreetMap's precision, so that rounding keeps a point on the edge inside.
    pad CONSTANT float8 := 1e-9;
BEGIN
    IF NOT (-90 <= south AND south <= north AND north <= 90 AND abs(west) <= 180 AND abs(east) <= 180) THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('%s, %s, %s, %s is not a box on the globe', north, west, south, east),
            HINT = 'The order is north, west, south, east, in degrees.';
    ELSIF west <= east THEN
        RETURN @postgis@.ST_MakeEnvelope(west - pad, south - pad, east + pad, north + pad, 4326);
    END IF;
    RETURN @postgis@.ST_Collect(
        @postgis@.ST_MakeEnvelope(west - pad, south - pad, 180 + pad, north + pad, 4326),
        @postgis@.ST_MakeEnvelope(-180 - pad, south - pad, east + pad, north + pad, 4326));
END
$$
