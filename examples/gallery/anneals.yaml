description: An activation energy, from two depth profiles made up with D0 = 0.2 and E = 3.5; micrometres, hours, kelvin and eV
equation: c_t = D0*exp(-E/8.617e-5*(1/T - 1/1300))*c_xx
parameters: { D0: 0.1, E: 2, T: 1300 }
initial: 0
boundary: c = 1
window: 2.5
time: 1
fit:
  parameters: [D0, E]
  experiments:
    - parameters: { T: 1250 }
      observations: [{ t: 1, data: { file: anneals.csv, columns: [depth, 1250 K] } }]
    - parameters: { T: 1350 }
      observations: [{ t: 1, data: { file: anneals.csv, columns: [depth, 1350 K] } }]
