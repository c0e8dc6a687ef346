-- The disk then writes during COPY and the index build, and the commit has little to wait for.
SET LOCAL backend_flush_after = '2MB';
-- The commit must outlive a crash, as our copy of the rows is removed after it.
SELECT set_config('synchronous_commit', 'local', true) WHERE current_setting('synchronous_commit') = 'off';
