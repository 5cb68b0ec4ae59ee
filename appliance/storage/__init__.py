"""The index of sessions, and one file of samples for each."""
