"""The engine: sessions, live signal processing and the loop recorder."""
