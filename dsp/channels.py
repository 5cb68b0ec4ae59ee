"""The names of the channels, the same in files, in the API and on the page."""

ECG = "ECG"
ECG_2 = "ECG_2"
PCG = "PCG"  # a sound channel whose site is unknown
PCG_PULMONARY = "PCG_PULMONARY"
PCG_APEX = "PCG_APEX"
DOPPLER_I = "DOPPLER_I"
DOPPLER_Q = "DOPPLER_Q"
PAW = "PAW"  # airway pressure, mmHg
ABP = "ABP"  # arterial pressure, mmHg; only files carry it

SOUNDS = (PCG_PULMONARY, PCG, PCG_APEX)  # best site for P2 first
