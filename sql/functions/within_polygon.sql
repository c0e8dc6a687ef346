-- Whether any part of geom lies in a polygon. One without an SRID is in degrees.
CREATE OR REPLACE FUNCTION @schema@.within_polygon(geom @postgis@.geometry, polygon @postgis@.geometry)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL @parallel@
RETURN geom OPERATOR(@postgis@.&&) ANY (@schema@.osmgres_index_boxes(polygon))
   AND CASE @postgis@.ST_SRID(polygon)
       WHEN 0 THEN @postgis@.ST_Intersects(@postgis@.ST_Transform(geom, 4326), @postgis@.ST_SetSRID(polygon, 4326))
       ELSE @postgis@.ST_Intersects(@postgis@.ST_Transform(geom, @postgis@.ST_SRID(polygon)), polygon)
       END
