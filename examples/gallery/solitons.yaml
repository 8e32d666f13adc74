description: A cosine breaks into solitons, as in Zabusky and Kruskal (1965)
equation: u_t + u*u_x + 0.022^2*u_xxx = 0
initial: cos(pi*x)
domain: periodic
window: 2
time: 3.6/pi
