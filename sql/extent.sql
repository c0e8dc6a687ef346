-- West, south, east and north of nearly all of a table, from a sample. A stray ferry route does not count.
-- Then a point on a row in its most crowded square of about two kilometres.
WITH sample AS (
    SELECT ST_Transform(ST_Envelope(@geometry@), 4326) AS box,
           ST_Transform(ST_GeometryN(ST_Points(@geometry@), 1), 4326) AS point
    FROM @table@ t TABLESAMPLE SYSTEM (least(100, 100.0 * 300 * 8192 / (pg_relation_size($1::regclass) + 1))) REPEATABLE (0)
), crowd AS (
    SELECT (array_agg(point ORDER BY ST_X(point)))[count(*) / 2 + 1] AS point
    FROM sample WHERE point IS NOT NULL
    GROUP BY floor(ST_X(point) * 50), floor(ST_Y(point) * 50) ORDER BY count(*) DESC LIMIT 1
)
SELECT percentile_disc(0.005) WITHIN GROUP (ORDER BY ST_XMin(box)), percentile_disc(0.005) WITHIN GROUP (ORDER BY ST_YMin(box)),
       percentile_disc(0.995) WITHIN GROUP (ORDER BY ST_XMax(box)), percentile_disc(0.995) WITHIN GROUP (ORDER BY ST_YMax(box)),
       (SELECT ST_X(point) FROM crowd), (SELECT ST_Y(point) FROM crowd)
FROM sample
