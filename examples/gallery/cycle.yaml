description: A battery's particle is charged at constant current, held at constant voltage, rested and discharged, twice
equation: c_t = diff(r^2*c_r, r)/r^2
coordinates: { space: r, time: t }
parameters: { I: 0 }
initial: 0.1
right: c_r = I
stages:
  - { set: { I: 0.5 }, until: "c(1, t) > 0.9" }
  - { right: c = 0.9, until: current < 0.05 }
  - { set: { I: 0 }, right: c_r = I, for: 0.1 }
  - { set: { I: -1 }, until: "c(1, t) < 0.1" }
repeat: 2
outputs:
  current: c_r(1, t)
  charge: 3*integral(r^2*c, r)
window: 1
time: 2
options: { tolerance: 1e-4 }
