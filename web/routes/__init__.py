"""The API, one module per subject. Each offers its handlers as `routes`."""
