g3 1 1 0	# problem speed_reducer
 7 11 1 0 0 	# vars, constraints, objectives, ranges, eqns
 7 1 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 7 7 7 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 1 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 32 7 	# nonzeros in Jacobian, obj. gradient
 6 4	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#g1
o2	#*
o2	#*
v0	#x[1]
o5	#^
v1	#x[2]
n2
v6	#x[3]
C1	#g2
o2	#*
o2	#*
v0	#x[1]
o5	#^
v1	#x[2]
n2
o5	#^
v6	#x[3]
n2
C2	#g3
o3	# /
o2	#*
o2	#*
v1	#x[2]
v6	#x[3]
o5	#^
v4	#x[6]
n4
o5	#^
v2	#x[4]
n3
C3	#g4
o3	# /
o2	#*
o2	#*
v1	#x[2]
v6	#x[3]
o5	#^
v5	#x[7]
n4
o5	#^
v3	#x[5]
n3
C4	#g5
o0	#+
o2	#*
n110
o5	#^
v4	#x[6]
n3
o16	#-
o39	#sqrt
o0	#+
o5	#^
o3	# /
o2	#*
n745
v2	#x[4]
o2	#*
v1	#x[2]
v6	#x[3]
n2
n16900000.0
C5	#g6
o0	#+
o2	#*
n85
o5	#^
v5	#x[7]
n3
o16	#-
o39	#sqrt
o0	#+
o5	#^
o3	# /
o2	#*
n745
v3	#x[5]
o2	#*
v1	#x[2]
v6	#x[3]
n2
n157500000.0
C6	#g7
o2	#*
v1	#x[2]
v6	#x[3]
C7	#l1
n0
C8	#l2
n0
C9	#l3
n0
C10	#l4
n0
O0 0	#weight
o54	# sumlist
7	# (n)
o2	#*
n7.477
o5	#^
v4	#x[6]
n3
o16	#-
o2	#*
o2	#*
n1.5079
v0	#x[1]
o5	#^
v4	#x[6]
n2
o2	#*
o2	#*
n0.7854
v2	#x[4]
o5	#^
v4	#x[6]
n2
o2	#*
n7.477
o5	#^
v5	#x[7]
n3
o16	#-
o2	#*
o2	#*
n1.5079
v0	#x[1]
o5	#^
v5	#x[7]
n2
o2	#*
o2	#*
n0.7854
v3	#x[5]
o5	#^
v5	#x[7]
n2
o2	#*
o2	#*
o2	#*
n0.7854
v0	#x[1]
o5	#^
v1	#x[2]
n2
o54	# sumlist
3	# (n)
o2	#*
n14.9334
v6	#x[3]
o2	#*
n3.3333
o5	#^
v6	#x[3]
n2
n-43.0934
x0	# initial guess
r	#11 ranges (rhs's)
2 27	#g1
2 397.5	#g2
2 1.93	#g3
2 1.93	#g4
2 0	#g5
2 0	#g6
1 40	#g7
1 0	#l1
1 0	#l2
2 1.9	#l3
2 1.9	#l4
b	#7 bounds (on variables)
0 2.6 3.6	#x[1]
0 0.7 0.8	#x[2]
0 7.3 8.3	#x[4]
0 7.3 8.3	#x[5]
0 2.9 3.9	#x[6]
0 5 5.5	#x[7]
0 17 28	#x[3]
k6	#intermediate Jacobian column lengths
4
13
16
19
22
25
J0 3	#g1
0 0
1 0
6 0
J1 3	#g2
0 0
1 0
6 0
J2 4	#g3
1 0
2 0
4 0
6 0
J3 4	#g4
1 0
3 0
5 0
6 0
J4 4	#g5
1 0
2 0
4 0
6 0
J5 4	#g6
1 0
3 0
5 0
6 0
J6 2	#g7
1 0
6 0
J7 2	#l1
0 -1
1 5
J8 2	#l2
0 1
1 -12
J9 2	#l3
2 1
4 -1.5
J10 2	#l4
3 1
5 -1.1
G0 7	#weight
0 0
1 0
2 0
3 0
4 0
5 0
6 0
