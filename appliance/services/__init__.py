"""The processes of the device."""
