"""The pressure service: the 200 Hz loop that alone drives the pump and the vent."""
