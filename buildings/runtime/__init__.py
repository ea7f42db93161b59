"""Files, the cache, child processes and progress reports."""
