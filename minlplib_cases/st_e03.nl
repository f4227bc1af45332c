g3 1 1 0	# problem st_e03
 10 7 1 0 6 	# vars, constraints, objectives, ranges, eqns
 4 1 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 6 7 1 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 21 6 	# nonzeros in Jacobian, obj. gradient
 12 8	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#octane_fit
o2	#*
n0.038
o5	#^
v4	#ratio
n2
C1	#acid_balance
o16	#-
o2	#*
v5	#strength
o0	#+
o2	#*
n1000
v2	#acid
o2	#*
v0	#alkylate
v3	#dilution
C2	#isobutane
o16	#-
o2	#*
v1	#olefin
v4	#ratio
C3	#yield_fit
o16	#-
o2	#*
v1	#olefin
o54	# sumlist
3	# (n)
o2	#*
n0.13167
v4	#ratio
o2	#*
n-0.00667
o5	#^
v4	#ratio
n2
n1.12
C4	#volume
n0
C5	#dilution_fit
n0
C6	#f4_fit
n0
O0 0	#cost
o16	#-
o2	#*
o2	#*
n0.063
v0	#alkylate
v6	#octane
x0	# initial guess
r	#7 ranges (rhs's)
4 57.425	#octane_fit
4 0	#acid_balance
4 0	#isobutane
1 0	#yield_fit
4 0	#volume
4 35.82	#dilution_fit
4 133	#f4_fit
b	#10 bounds (on variables)
0 1 5000	#alkylate
0 1 2000	#olefin
0 0 120	#acid
0 1.2 4	#dilution
0 3 12	#ratio
0 85 93	#strength
0 90 95	#octane
0 1 16000	#recycle
0 0 2000	#makeup
0 145 162	#f4
k9	#intermediate Jacobian column lengths
3
6
7
9
12
14
16
17
19
J0 3	#octane_fit
4 -1.098
5 -0.325
6 1
J1 4	#acid_balance
0 0
2 98000
3 0
5 0
J2 4	#isobutane
1 0
4 0
7 1
8 1
J3 3	#yield_fit
0 1
1 0
4 0
J4 3	#volume
0 -1.22
1 1
8 1
J5 2	#dilution_fit
3 1
9 0.222
J6 2	#f4_fit
6 3
9 -1
G0 6	#cost
0 0
1 5.04
2 10
6 0
7 0.035
8 3.36
