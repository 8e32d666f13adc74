description: A second-order soliton in a fibre, with third-order dispersion; z in dispersion lengths, T in pulse widths
equation: i*A_z + A_TT/2 + abs(A)^2*A = i*b*A_TTT
coordinates: { space: T, time: z }
parameters: { b: 0.01 }
initial: 2*sech(T)
domain: periodic
window: [-15, 15]
time: pi
options: { tolerance: 1e-4 }
