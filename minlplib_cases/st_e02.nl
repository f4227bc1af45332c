g3 1 1 0	# problem st_e02
 3 3 1 0 3 	# vars, constraints, objectives, ranges, eqns
 3 0 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 2 0 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 7 1 	# nonzeros in Jacobian, obj. gradient
 5 7	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#pump1
o2	#*
n6
o5	#^
v0	#flow[1]
n2
C1	#pump2
o2	#*
n12
o5	#^
v1	#flow[2]
n2
C2	#pipe
o2	#*
n-0.5
o5	#^
o0	#+
v0	#flow[1]
v1	#flow[2]
n2
O0 0	#cost
n0
x0	# initial guess
r	#3 ranges (rhs's)
4 250	#pump1
4 300	#pump2
4 150.0	#pipe
b	#3 bounds (on variables)
0 0 9.422	#flow[1]
0 0 5.9023	#flow[2]
0 0 267.417085245	#head
k2	#intermediate Jacobian column lengths
2
4
J0 2	#pump1
0 -30
2 1
J1 2	#pump2
1 -20
2 1
J2 3	#pipe
0 0
1 0
2 1
G0 1	#cost
2 1
