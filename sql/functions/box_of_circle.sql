CREATE OR REPLACE FUNCTION @schema@.osmgres_box_of_circle(latitude float8, longitude float8, metres float8)
RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
-- osmgres: a box in degrees that holds a circle. A call of osmgres_box would not follow a renamed schema.
DECLARE
    -- No part of the ellipsoid curves more tightly than this sphere, so the angle errs on the large side.
    angle CONSTANT float8 := degrees(metres / 6335000);
    pad CONSTANT float8 := 1e-9;
    north CONSTANT float8 := least(latitude + angle, 90) + pad;
    south CONSTANT float8 := greatest(latitude - angle, -90) - pad;
    reach float8;
    west float8;
    east float8;
BEGIN
    IF NOT (abs(latitude) <= 90 AND abs(longitude) <= 180 AND metres >= 0) THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('%s, %s, %s is not a circle on the globe', latitude, longitude, metres),
            HINT = 'The order is latitude and longitude in degrees, and then the radius in metres.';
    ELSIF abs(latitude) + angle >= 90 THEN
        RETURN @postgis@.ST_MakeEnvelope(-180 - pad, south, 180 + pad, north, 4326);
    END IF;
    reach := asind(least(sind(angle) / cosd(latitude), 1));
    west := longitude - reach + CASE WHEN longitude - reach < -180 THEN 360 ELSE 0 END;
    east := longitude + reach - CASE WHEN longitude + reach > 180 THEN 360 ELSE 0 END;
    IF west <= east THEN
        RETURN @postgis@.ST_MakeEnvelope(west - pad, south, east + pad, north, 4326);
    END IF;
    RETURN @postgis@.ST_Collect(
        @postgis@.ST_MakeEnvelope(west - pad, south, 180 + pad, north, 4326),
        @postgis@.ST_MakeEnvelope(-180 - pad, south, east + pad, north, 4326));
END
$$
