"""Protocols as data, and the one runner for them."""
