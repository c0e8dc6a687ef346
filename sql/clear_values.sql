-- Changes the rows that the query finds, and returns their number with a few examples.
WITH found AS (@found@),
cleared AS (UPDATE @table@ t SET @assignments@ FROM found WHERE t.ctid = found.osmgres_row)
SELECT count(*) OVER () AS count, left(osmgres_value, 255) AS value, osmgres_object AS object
FROM found
ORDER BY 2, 3
LIMIT @examples@
