"""From split to pulmonary pressure, and from spectra to systemic pressure."""
