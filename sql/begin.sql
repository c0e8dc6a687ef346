BEGIN ISOLATION LEVEL READ COMMITTED;
SET LOCAL statement_timeout = 0;
SET LOCAL lock_timeout = 0;
SET LOCAL idle_in_transaction_session_timeout = 0;
SET LOCAL jit = off;
SELECT set_config('search_path', $path || coalesce(', ' || nullif(current_setting('search_path'), ''), ''), true);
-- Settings that only some servers have. With the second, an index build ends when its client has died.
SELECT set_config(name, value, true)
FROM (VALUES ('transaction_timeout', '0'), ('client_connection_check_interval', '500')) AS setting (name, value)
WHERE current_setting(name, true) IS NOT NULL AND (value = '0' OR version() LIKE '%linux%');
