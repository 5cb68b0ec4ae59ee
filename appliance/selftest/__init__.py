"""The self-test: checks the hardware, and says what to change."""
