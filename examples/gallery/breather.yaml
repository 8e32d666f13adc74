description: A ripple on a plane wave grows into an Akhmediev breather, and returns
equation: i*q_t + q_xx/2 + abs(q)^2*q = 0
initial: 1 + 0.01*cos(sqrt(2)*x)
domain: periodic
window: [-pi/sqrt(2), pi/sqrt(2)]
time: 10
