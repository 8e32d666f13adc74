description: "Fisher: a front invades from the boundary"
equation: q_t = D*q_xx + r*q*(1 - q)
parameters:
  D: 1
  r: 1
initial: 0
boundary: q = tanh(t)^2
window: 40
time: 20
options:
  tolerance: 0.000001
