description: The diffusivity of the ground, from made-up temperatures at two depths; metres and hours
equation: dT/dt = k d²T/dz²
coordinates: { space: z, time: t }
parameters: { k: 0.001, T0: 12, deep: 12 }
initial: deep + (upper(0) - deep) exp(-20(z - 0.05)) + (T0 - deep) (z/0.2 - 0.25) exp(1 - z/0.2)
boundary: T = upper(t)
window: [0.05, 0.4]
time: 336
timeUnit: h
functions:
  upper: { file: ground-log.csv, columns: [1, 2] }
fit:
  parameters: [k, T0, deep]
  observations:
    - { x: 0.2, data: { file: ground-log.csv, columns: [1, 3] } }
options: { tolerance: 1e-4 }
