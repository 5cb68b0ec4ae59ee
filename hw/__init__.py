"""Drivers, written against small SPI and GPIO protocols."""
