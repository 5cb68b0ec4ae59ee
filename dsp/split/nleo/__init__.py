"""The split by a nonlinear energy operator: Popov, Lanzo and Agarwal, US 2012/0071767."""
