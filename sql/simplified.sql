-- A geometry, simplified. Topology is preserved only so far that no segments cross, so a hole can end up outside its shell.
CASE WHEN ST_NPoints(@geometry@) <= 2 THEN @geometry@ ELSE (
    SELECT CASE
        WHEN ST_Dimension(osmgres_simple) < 2 THEN osmgres_simple
        WHEN ST_NPoints(osmgres_simple) = ST_NPoints(@geometry@) THEN osmgres_simple
        WHEN ST_IsValid(osmgres_simple) THEN osmgres_simple
        ELSE ST_CollectionExtract(ST_MakeValid(osmgres_simple), 3)
    END
    -- OFFSET keeps the planner from simplifying once for each use.
    FROM (SELECT ST_SimplifyPreserveTopology(@geometry@, @tolerance@) AS osmgres_simple OFFSET 0) AS osmgres_simplified
) END
