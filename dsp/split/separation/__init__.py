"""The steps by which the headline method takes S2 apart."""
