-- What ST_SimplifyPreserveTopology gives, and valid. Each OFFSET keeps the planner from simplifying once for each use.
CASE WHEN ST_NPoints(@geometry@) <= 2 THEN @geometry@ ELSE (
    -- ST_Simplify is over ten times as fast. Where it leaves all points, or one segment, topology has no say.
    SELECT CASE
        WHEN ST_NPoints(osmgres_rough) = ST_NPoints(@geometry@) THEN @geometry@
        WHEN ST_NPoints(osmgres_rough) = 2 AND NOT ST_IsClosed(osmgres_rough) THEN osmgres_rough
        ELSE (
            -- No segments come to cross, but one ring can jump over another. ST_MakeValid would turn a hole
            -- that is left outside into an island.
            SELECT CASE
                WHEN ST_NRings(osmgres_simple) < 2 THEN osmgres_simple
                WHEN ST_IsValid(osmgres_simple) THEN osmgres_simple
                ELSE ST_Buffer(osmgres_simple, 0)
            END
            FROM (SELECT ST_SimplifyPreserveTopology(@geometry@, @tolerance@) AS osmgres_simple OFFSET 0) AS osmgres_exact
        )
    END
    FROM (SELECT ST_Simplify(@geometry@, @tolerance@, true) AS osmgres_rough OFFSET 0) AS osmgres_quick
) END
