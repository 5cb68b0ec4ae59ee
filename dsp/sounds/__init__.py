"""The first and second heart sounds, with or without an ECG."""
