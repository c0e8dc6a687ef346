-- Whether any part of geom lies within so many metres of a place, on the ellipsoid.
CREATE OR REPLACE FUNCTION @schema@.within_circle(geom @postgis@.geometry, latitude float8, longitude float8, metres float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL @parallel@
RETURN geom OPERATOR(@postgis@.&&) ANY (@schema@.osmgres_index_boxes(@schema@.osmgres_box_of_circle(latitude, longitude, metres)))
   AND @postgis@.ST_DWithin(
           @postgis@.geography(@postgis@.ST_Transform(geom, 4326)),
           @postgis@.geography(@postgis@.ST_SetSRID(@postgis@.ST_MakePoint(longitude, latitude), 4326)),
           metres)
