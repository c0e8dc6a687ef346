-- Gives this transaction's index builds $1 kB, unless the server already gives them more.
SELECT set_config('maintenance_work_mem', $1 || 'kB', true)
WHERE pg_size_bytes(current_setting('maintenance_work_mem')) < $1 * 1024
