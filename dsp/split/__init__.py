"""The A2-P2 split: one module per method, and their combination."""
