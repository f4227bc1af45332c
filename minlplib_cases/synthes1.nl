g3 1 1 0	# problem synthes1
 6 6 1 0 0 	# vars, constraints, objectives, ranges, eqns
 2 1 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 2 2 2 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 3 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 16 6 	# nonzeros in Jacobian, obj. gradient
 12 4	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#g1
o0	#+
o2	#*
n0.8
o43	#log
o0	#+
v1	#x[2]
n1
o2	#*
n0.96
o43	#log
o54	# sumlist
3	# (n)
v0	#x[1]
o2	#*
n-1
v1	#x[2]
n1
C1	#g2
o0	#+
o43	#log
o0	#+
v1	#x[2]
n1
o2	#*
n1.2
o43	#log
o54	# sumlist
3	# (n)
v0	#x[1]
o2	#*
n-1
v1	#x[2]
n1
C2	#split
n0
C3	#first_built
n0
C4	#second_built
n0
C5	#one_of_two
n0
O0 0	#cost
o0	#+
o16	#-
o0	#+
o2	#*
n18
o43	#log
o0	#+
v1	#x[2]
n1
o2	#*
n19.2
o43	#log
o54	# sumlist
3	# (n)
v0	#x[1]
o2	#*
n-1
v1	#x[2]
n1
n10.0
x0	# initial guess
r	#6 ranges (rhs's)
2 0.0	#g1
2 -2.0	#g2
1 0	#split
1 0	#first_built
1 0	#second_built
1 1	#one_of_two
b	#6 bounds (on variables)
0 0 2	#x[1]
0 0 2	#x[2]
0 0 1	#x[3]
0 0 1	#y[1]
0 0 1	#y[2]
0 0 1	#y[3]
k5	#intermediate Jacobian column lengths
4
9
11
13
15
J0 3	#g1
0 0
1 0
2 -0.8
J1 4	#g2
0 0
1 0
2 -1
5 -2
J2 2	#split
0 -1
1 1
J3 2	#first_built
1 1
3 -2
J4 3	#second_built
0 1
1 -1
4 -2
J5 2	#one_of_two
3 1
4 1
G0 6	#cost
0 10
1 0
2 -7
3 5
4 6
5 8
