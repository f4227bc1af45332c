* Arithmetic only: the names of cached trees hash the function values, so those must round alike on every processor.
Variables x, y, objvar;
Integer Variables n;
Equations cost, ring, curve;
cost.. objvar =E= x + 2*y + 0.5*n;
ring.. x*x + y*y =G= 2;
curve.. 1/(1 + x) - y - n =L= -1.5;
x.lo = 0; x.up = 3; y.lo = 0; y.up = 3; n.lo = 0; n.up = 3;
Model m / all /;
Solve m using MINLP minimizing objvar;
