"""The Raspberry Pi's 40-pin header."""

# BCM numbers of chip select, MISO, MOSI and SCLK, with one chip select a bus. Buses 2 to 6 are
# left out: their pins differ between the Pi 4 and the Pi 5.
SPI_PINS = {0: (8, 9, 10, 11), 1: (18, 19, 20, 21)}

# High from power-on until config.txt takes effect: 2 to 8 are pulled up, and 14 is the console.
HIGH_AT_BOOT = (2, 3, 4, 5, 6, 7, 8, 14)
