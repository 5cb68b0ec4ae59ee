"""Chip emulators and the virtual patient. They sit below the drivers."""
