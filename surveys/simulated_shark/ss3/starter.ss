#V3.30.25
#C SIMULATED data, not a real stock: the simulated shark, written for Stock Synthesis.
data.ss
control.ss
0  # start from the control file
0 1 0 0 0  # what is printed
0 1  # no priors on fixed parameters; soft bounds
1 10  # one data file; last phase
0 1 0 -1 -2 0  # MCMC, jitter and years of standard errors
0.0001 0  # convergence; no retrospective
1 1 1 1 3 0  # summary age, depletion, SPR and F as reported
0 0 -1 1e-5
3.30
