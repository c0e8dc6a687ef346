CREATE TABLE @table@ (
    generation text PRIMARY KEY CONSTRAINT @name@_generation_check CHECK (generation IN ('current', 'previous')),
    format integer NOT NULL,
    tables regclass[] NOT NULL,
    details json NOT NULL
);
COMMENT ON TABLE @table@ IS 'What osmgres has imported into this schema. `osmgres status` shows it';
