description: A drug leaves a core through a coating that holds less of it
equation: c_t = diff(if(x < a, 1, 0.1)*c_x, x)
parameters: { a: 0.8, K: 0.4 }
interfaces: c(a+, t) = K*c(a-, t)
initial: if(x < a, 1, 0)
boundary: c_x = 0
right: c = 0
outputs:
  released: 1 - integral(c, x)/a
window: 1
time: 10
