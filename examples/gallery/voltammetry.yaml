description: Linear-sweep voltammetry at a reversible electrode; the potential is in units of RT/nF
equation: [a_t = a_xx, b_t = b_xx]
initial: { a: 1, b: 0 }
boundary: [a = b*exp(16 - t), a_x + b_x = 0]
outputs:
  current: a_x(0, t)
  potential: 16 - t
window: 10
time: 28
