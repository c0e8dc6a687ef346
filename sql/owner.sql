-- What tells the table $1 from its namesake in any copy of this database.
SELECT (SELECT oid FROM pg_database WHERE datname = current_database()) AS database,
       $1::regclass::oid AS record,
       current_setting('port') AS port
