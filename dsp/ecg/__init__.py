"""Beats, wave marks, signal quality and rhythm from the ECG."""
