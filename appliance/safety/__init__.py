"""The airway's limits, alarms and controller. No clock, socket or pin is touched here."""
