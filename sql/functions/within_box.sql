-- Whether any part of geom lies in a box. One expression, which the planner inlines to use the index.
CREATE OR REPLACE FUNCTION @schema@.within_box(geom @postgis@.geometry, north float8, west float8, south float8, east float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL @parallel@
RETURN geom OPERATOR(@postgis@.&&) ANY (@schema@.osmgres_index_boxes(@schema@.osmgres_box(north, west, south, east)))
   AND @postgis@.ST_Intersects(@postgis@.ST_Transform(geom, 4326), @schema@.osmgres_box(north, west, south, east))
