"""The HTTP API, the live socket and the page."""
