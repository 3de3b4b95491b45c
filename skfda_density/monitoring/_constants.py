"""The statistical constants that several parts of ``monitoring`` share, with their origins.

"Tuned" means chosen on the first three groups of ``benchmarks.monitor`` and on the river,
"simulated" on ``make_sensor_network``, and "convention" that it was not varied. Lengths count
windows.
"""

#: The weight of a window falls by a factor e over this distance. Tuned: 8 to 30 score alike.
MEMORY = 15.0
#: A window has half its weight where its residuals are so many times the usual. Tuned.
HALF_WEIGHT = 2.5
#: A fit, a scale or a neighbour needs so many windows. Convention.
FEWEST = 10
#: A scale rests on this quantile of the absolute values, so a fifth may be faulty. Tuned.
SCALE_LEVEL = 0.8
#: A neighbour's lags and the length of its exponential mean, in 48ths of a window. Tuned.
LAGS, SPANS = (-2, 0, 2, 6), (24,)
#: An update fits so many windows before the new ones. Convention.
HISTORY = 200
#: A z-score beyond this is an outlier while cycles, steps and neighbours are screened. Tuned.
OUTLYING = 3.5
#: A step without a jump lasts at least so long. Convention.
SHORTEST_STEP = 4
#: A step that has lasted so long is a new regime. Convention.
REGIME_AGE = 21
#: A density with so much more than usual beyond the domain is never learnt from. Convention.
MOST_BEYOND = 0.1
#: A step in densities that is undone within this share of them is a lasting fault. Convention.
LONGEST_FAULT = 0.25
