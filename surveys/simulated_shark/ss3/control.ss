#V3.30.25
#C SIMULATED data, not a real stock: the simulated shark, written for Stock Synthesis.
0  # no weights at age from a file
1 1  # growth patterns, platoons
4 1 1 0  # one settlement of recruits,
1 1 1 0  # in January at age 0
0  # no blocks
1
1 1 1 1 1
0  # one M for each sex
1 0 999 -998 0  # von Bertalanffy, from the length at birth to Linf
0 0  # no added SD; CV by length
1 5  # maturity logistic in length; first mature age
4  # pups linear in length
0  # no sex change
2  # males as log offsets
# low  high   start    prior: mean, SD, type; phase; no changes in time
0.05   0.3    0.14     -1.95  0.15  3  3  0 0 0 0 0 0 0  # M
40     100    70       0      0     0 -1  0 0 0 0 0 0 0  # length at birth
200    320    260      0      0     0 -1  0 0 0 0 0 0 0  # Linf
0.05   0.3    0.11     0      0     0 -1  0 0 0 0 0 0 0  # k
0.01   0.3    0.07     0      0     0 -1  0 0 0 0 0 0 0  # CV of the young
0.01   0.3    0.07     0      0     0 -1  0 0 0 0 0 0 0  # CV of the old
0      1      1e-05    0      0     0 -1  0 0 0 0 0 0 0  # weight a
2      4      3        0      0     0 -1  0 0 0 0 0 0 0  # weight b
100    250    195      0      0     0 -1  0 0 0 0 0 0 0  # length at 50% maturity
-1     0      -0.12    0      0     0 -1  0 0 0 0 0 0 0  # its slope
-10    10     -4       0      0     0 -1  0 0 0 0 0 0 0  # pups a year: intercept
0      1      0.05     0      0     0 -1  0 0 0 0 0 0 0  # pups a year: slope
-1     1      0        0      0.2   6  4  0 0 0 0 0 0 0  # males: M
-1     1      0        0      0     0 -1  0 0 0 0 0 0 0  # length at birth
-1     1      -0.1446  0      0     0 -1  0 0 0 0 0 0 0  # Linf
-1     1      0.2412   0      0     0 -1  0 0 0 0 0 0 0  # k
-1     1      0        0      0     0 -1  0 0 0 0 0 0 0  # CV of the young
-1     1      0        0      0     0 -1  0 0 0 0 0 0 0  # CV of the old
0      1      1e-05    0      0     0 -1  0 0 0 0 0 0 0  # weight a
2      4      3        0      0     0 -1  0 0 0 0 0 0 0  # weight b
0.1    10     1        0      0     0 -1  0 0 0 0 0 0 0  # cohort growth
0.01   0.99   0.5      0      0     0 -1  0 0 0 0 0 0 0  # female share
0 0 0 0 0 0 0 0 0 0  # no seasonal effects
3 1 0  # Beverton-Holt, in the initial equilibrium too
3      9      6        5      1.5   6  1  0 0 0 0 0 0 0  # ln R0
0.21   0.8    0.38     0.38   0.07  2  4  0 0 0 0 0 0 0  # steepness
0.05   1      0.2      0      0     0 -1  0 0 0 0 0 0 0  # sigma R
-1     1      0        0      0     0 -1  0 0 0 0 0 0 0  # regime
0      1      0        0      0     0 -1  0 0 0 0 0 0 0  # autocorrelation
2 1981 2020 3  # recruitment deviations: kind, years, phase
1
0 -4 -1 1  # none early or late
1975 1990 2016 2021 0.4  # bias ramp
0 -5 5 0
0.1 -1  # no ballpark F
3 3 4  # hybrid F: its ceiling and steps
0.001 0.2 0.02 -4 0.4 3 2  # initial F of the longline
3 1 0 1 0 0  # the survey's q, with an extra SD
-9999 0 0 0 0 0
-10    0      -4.6     0      0     0  1  0 0 0 0 0 0 0  # ln q
0      1      0.1      0      0.3   6  4  0 0 0 0 0 0 0  # extra SD
1 0 3 0  # by length: logistic, with male offsets
24 0 0 0  # double normal
1 0 0 0  # logistic
0 0 0 0  # by age: none
0 0 0 0
0 0 0 0
80     220    150      150    30    6  2  0 0 0 0 0 0 0  # longline: length at 50%
5      100    35       35     15    6  3  0 0 0 0 0 0 0  # span to 95%
-50    50     0        0      0     0 -1  0 0 0 0 0 0 0  # males: length at 50%
-50    50     0        0      0     0 -1  0 0 0 0 0 0 0  # span
0.1    2      1        1      0.4   6  3  0 0 0 0 0 0 0  # height
60     150    100      100    15    6  2  0 0 0 0 0 0 0  # anglers: peak
-10    3      -6       0      0     0 -1  0 0 0 0 0 0 0  # plateau
3      9      6.2      6.2    0.7   6  3  0 0 0 0 0 0 0  # ln rising width
4      11     7.8      7.8    0.7   6  3  0 0 0 0 0 0 0  # ln falling width
-999   9      -999     0      0     0 -1  0 0 0 0 0 0 0  # first value: none
-999   9      -999     0      0     0 -1  0 0 0 0 0 0 0  # last value: none
60     180    105      100    30    6  2  0 0 0 0 0 0 0  # survey: length at 50%
5      100    35       35     15    6  3  0 0 0 0 0 0 0  # span to 95%
-5     8      0.5      0      1.813 6  4  0 0 0 0 0 0 0  # ln theta of all lengths
0  # no yearly deviations of selectivity
0  # no tags
-9999 0 0  # no variance adjustments
1 1  # lambdas have one phase; log SDs count
9 1 1 0 1  # the equilibrium catch is not fitted
-9999 0 0 0 0
0
999
