"""Makes a Raspberry Pi an appliance. All but `probe` needs only the standard library."""
