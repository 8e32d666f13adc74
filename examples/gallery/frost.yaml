description: Frost enters the ground for a month; metres, seconds and °C
equation: C*T_t = diff(k*T_x, x)
definitions:
  k: if(x < s, 2, 1.4)
  C: if(x < s, 1.9e6, 2.8e6)
interfaces: ["T(s-, t) = 0", "T(s+, t) = 0"]
odes: 1e8*s_t = 2*T_x(s-, t) - 1.4*T_x(s+, t)
initial: { T: 4, s: 0 }
boundary: T = -10
window: 2
time: 30*86400
