description: The rate constant of an electrode, from a voltammogram made up with k0 = 0.2; the potential is in units of RT/F
equation: [a_t = a_xx, b_t = b_xx]
parameters: { k0: 1 }
definitions:
  E: abs(t - 20) - 10
initial: { a: 1, b: 0 }
boundary: ["a_x = k0*(a*exp(-E/2) - b*exp(E/2))", a_x + b_x = 0]
outputs:
  current: a_x(0, t)
  potential: E
window: 10
time: 40
fit:
  parameters: [k0]
  observations:
    - { field: current, data: voltammogram.csv }
options: { tolerance: 1e-4 }
