g3 1 1 0	# problem pool1
 6 6 1 0 0 	# vars, constraints, objectives, ranges, eqns
 4 0 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 6 0 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 19 4 	# nonzeros in Jacobian, obj. gradient
 4 4	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#g1
o0	#+
o5	#^
v2	#x[3]
n2
o16	#-
o5	#^
v3	#x[4]
n2
C1	#g2
o54	# sumlist
3	# (n)
o5	#^
v0	#x[1]
n2
o16	#-
o5	#^
v1	#x[2]
n2
o5	#^
v3	#x[4]
n2
C2	#g3
o54	# sumlist
3	# (n)
o5	#^
v0	#x[1]
n2
o5	#^
v1	#x[2]
n2
o16	#-
o5	#^
v3	#x[4]
n2
C3	#g4
o0	#+
o16	#-
o5	#^
v4	#x[6]
n2
o2	#*
n4
o5	#^
v5	#x[7]
n2
C4	#l1
n0
C5	#l2
n0
O0 0	#cost
n0
x0	# initial guess
r	#6 ranges (rhs's)
1 12	#g1
2 3	#g2
1 100	#g3
1 0	#g4
2 10	#l1
1 20	#l2
b	#6 bounds (on variables)
0 0 10	#x[1]
0 3 20	#x[2]
0 1 2	#x[3]
0 2 4	#x[4]
0 0 201	#x[6]
0 0 100	#x[7]
k5	#intermediate Jacobian column lengths
4
8
11
17
18
J0 2	#g1
2 0
3 0
J1 3	#g2
0 0
1 0
3 0
J2 3	#g3
0 0
1 0
3 0
J3 3	#g4
3 1
4 0
5 0
J4 4	#l1
0 1
1 1
2 -5
3 2
J5 4	#l2
0 1
1 -1
2 5
3 -2
G0 4	#cost
0 6
1 16
2 -9
3 -10
