"""Lung Doppler across sessions: the unit's settings, a subject's overview and cohorts."""
