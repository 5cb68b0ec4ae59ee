"""Transthoracic pulmonary Doppler."""
