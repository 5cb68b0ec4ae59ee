"""Signal processing: arrays in, typed results out. No files, clocks, threads or hardware."""
