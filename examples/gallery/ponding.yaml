description: Rain falls on loam faster than it soaks in, and ponds to a centimetre; metres and seconds
equation: diff(theta, t) = diff(K*(h_x - 1), x)
parameters: { dry: 0.078, wet: 0.43, alpha: 3.6, n: 1.56, m: 1 - 1/n, Ks: 2.89e-6 }
definitions:
  Se: if(h < 0, (1 + (alpha*abs(h))^n)^(-m), 1)
  theta: dry + (wet - dry)*Se
  K: Ks*sqrt(Se)*(1 - (1 - Se^(1/m))^m)^2
initial: -3
boundary: K*(1 - h_x) = 4*Ks
right: h_x = 0
events:
  - { when: "h(0, t) > 0.01", boundary: h = 0.01 }
window: 0.4
time: 4*3600
options: { tolerance: 1e-2 }
