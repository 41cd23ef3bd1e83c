#V3.30.25
#C SIMULATED data, not a real stock: the simulated shark, written for Stock Synthesis.
1 2 0.5 0.4  # reference points, with MSY as the largest yield; the targets
0 0 0 0 -4 0 -999 0 -999 0  # years of biology, selectivity, fleet shares and recruitment
1
0  # no forecast
999
