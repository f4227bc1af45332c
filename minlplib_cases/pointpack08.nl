g3 1 1 0	# problem pointpack08
 17 36 1 0 0 	# vars, constraints, objectives, ranges, eqns
 28 0 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 16 0 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 156 1 	# nonzeros in Jacobian, obj. gradient
 12 10	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#apart[1,2]
o16	#-
o0	#+
o5	#^
o0	#+
v0	#x[1]
o2	#*
n-1
v1	#x[2]
n2
o5	#^
o0	#+
v8	#y[1]
o2	#*
n-1
v9	#y[2]
n2
C1	#apart[1,3]
o16	#-
o0	#+
o5	#^
o0	#+
v0	#x[1]
o2	#*
n-1
v2	#x[3]
n2
o5	#^
o0	#+
v8	#y[1]
o2	#*
n-1
v10	#y[3]
n2
C2	#apart[1,4]
o16	#-
o0	#+
o5	#^
o0	#+
v0	#x[1]
o2	#*
n-1
v3	#x[4]
n2
o5	#^
o0	#+
v8	#y[1]
o2	#*
n-1
v11	#y[4]
n2
C3	#apart[1,5]
o16	#-
o0	#+
o5	#^
o0	#+
v0	#x[1]
o2	#*
n-1
v4	#x[5]
n2
o5	#^
o0	#+
v8	#y[1]
o2	#*
n-1
v12	#y[5]
n2
C4	#apart[1,6]
o16	#-
o0	#+
o5	#^
o0	#+
v0	#x[1]
o2	#*
n-1
v5	#x[6]
n2
o5	#^
o0	#+
v8	#y[1]
o2	#*
n-1
v13	#y[6]
n2
C5	#apart[1,7]
o16	#-
o0	#+
o5	#^
o0	#+
v0	#x[1]
o2	#*
n-1
v6	#x[7]
n2
o5	#^
o0	#+
v8	#y[1]
o2	#*
n-1
v14	#y[7]
n2
C6	#apart[1,8]
o16	#-
o0	#+
o5	#^
o0	#+
v0	#x[1]
o2	#*
n-1
v7	#x[8]
n2
o5	#^
o0	#+
v8	#y[1]
o2	#*
n-1
v15	#y[8]
n2
C7	#apart[2,3]
o16	#-
o0	#+
o5	#^
o0	#+
v1	#x[2]
o2	#*
n-1
v2	#x[3]
n2
o5	#^
o0	#+
v9	#y[2]
o2	#*
n-1
v10	#y[3]
n2
C8	#apart[2,4]
o16	#-
o0	#+
o5	#^
o0	#+
v1	#x[2]
o2	#*
n-1
v3	#x[4]
n2
o5	#^
o0	#+
v9	#y[2]
o2	#*
n-1
v11	#y[4]
n2
C9	#apart[2,5]
o16	#-
o0	#+
o5	#^
o0	#+
v1	#x[2]
o2	#*
n-1
v4	#x[5]
n2
o5	#^
o0	#+
v9	#y[2]
o2	#*
n-1
v12	#y[5]
n2
C10	#apart[2,6]
o16	#-
o0	#+
o5	#^
o0	#+
v1	#x[2]
o2	#*
n-1
v5	#x[6]
n2
o5	#^
o0	#+
v9	#y[2]
o2	#*
n-1
v13	#y[6]
n2
C11	#apart[2,7]
o16	#-
o0	#+
o5	#^
o0	#+
v1	#x[2]
o2	#*
n-1
v6	#x[7]
n2
o5	#^
o0	#+
v9	#y[2]
o2	#*
n-1
v14	#y[7]
n2
C12	#apart[2,8]
o16	#-
o0	#+
o5	#^
o0	#+
v1	#x[2]
o2	#*
n-1
v7	#x[8]
n2
o5	#^
o0	#+
v9	#y[2]
o2	#*
n-1
v15	#y[8]
n2
C13	#apart[3,4]
o16	#-
o0	#+
o5	#^
o0	#+
v2	#x[3]
o2	#*
n-1
v3	#x[4]
n2
o5	#^
o0	#+
v10	#y[3]
o2	#*
n-1
v11	#y[4]
n2
C14	#apart[3,5]
o16	#-
o0	#+
o5	#^
o0	#+
v2	#x[3]
o2	#*
n-1
v4	#x[5]
n2
o5	#^
o0	#+
v10	#y[3]
o2	#*
n-1
v12	#y[5]
n2
C15	#apart[3,6]
o16	#-
o0	#+
o5	#^
o0	#+
v2	#x[3]
o2	#*
n-1
v5	#x[6]
n2
o5	#^
o0	#+
v10	#y[3]
o2	#*
n-1
v13	#y[6]
n2
C16	#apart[3,7]
o16	#-
o0	#+
o5	#^
o0	#+
v2	#x[3]
o2	#*
n-1
v6	#x[7]
n2
o5	#^
o0	#+
v10	#y[3]
o2	#*
n-1
v14	#y[7]
n2
C17	#apart[3,8]
o16	#-
o0	#+
o5	#^
o0	#+
v2	#x[3]
o2	#*
n-1
v7	#x[8]
n2
o5	#^
o0	#+
v10	#y[3]
o2	#*
n-1
v15	#y[8]
n2
C18	#apart[4,5]
o16	#-
o0	#+
o5	#^
o0	#+
v3	#x[4]
o2	#*
n-1
v4	#x[5]
n2
o5	#^
o0	#+
v11	#y[4]
o2	#*
n-1
v12	#y[5]
n2
C19	#apart[4,6]
o16	#-
o0	#+
o5	#^
o0	#+
v3	#x[4]
o2	#*
n-1
v5	#x[6]
n2
o5	#^
o0	#+
v11	#y[4]
o2	#*
n-1
v13	#y[6]
n2
C20	#apart[4,7]
o16	#-
o0	#+
o5	#^
o0	#+
v3	#x[4]
o2	#*
n-1
v6	#x[7]
n2
o5	#^
o0	#+
v11	#y[4]
o2	#*
n-1
v14	#y[7]
n2
C21	#apart[4,8]
o16	#-
o0	#+
o5	#^
o0	#+
v3	#x[4]
o2	#*
n-1
v7	#x[8]
n2
o5	#^
o0	#+
v11	#y[4]
o2	#*
n-1
v15	#y[8]
n2
C22	#apart[5,6]
o16	#-
o0	#+
o5	#^
o0	#+
v4	#x[5]
o2	#*
n-1
v5	#x[6]
n2
o5	#^
o0	#+
v12	#y[5]
o2	#*
n-1
v13	#y[6]
n2
C23	#apart[5,7]
o16	#-
o0	#+
o5	#^
o0	#+
v4	#x[5]
o2	#*
n-1
v6	#x[7]
n2
o5	#^
o0	#+
v12	#y[5]
o2	#*
n-1
v14	#y[7]
n2
C24	#apart[5,8]
o16	#-
o0	#+
o5	#^
o0	#+
v4	#x[5]
o2	#*
n-1
v7	#x[8]
n2
o5	#^
o0	#+
v12	#y[5]
o2	#*
n-1
v15	#y[8]
n2
C25	#apart[6,7]
o16	#-
o0	#+
o5	#^
o0	#+
v5	#x[6]
o2	#*
n-1
v6	#x[7]
n2
o5	#^
o0	#+
v13	#y[6]
o2	#*
n-1
v14	#y[7]
n2
C26	#apart[6,8]
o16	#-
o0	#+
o5	#^
o0	#+
v5	#x[6]
o2	#*
n-1
v7	#x[8]
n2
o5	#^
o0	#+
v13	#y[6]
o2	#*
n-1
v15	#y[8]
n2
C27	#apart[7,8]
o16	#-
o0	#+
o5	#^
o0	#+
v6	#x[7]
o2	#*
n-1
v7	#x[8]
n2
o5	#^
o0	#+
v14	#y[7]
o2	#*
n-1
v15	#y[8]
n2
C28	#leftwards[1]
n0
C29	#leftwards[2]
n0
C30	#leftwards[3]
n0
C31	#leftwards[4]
n0
C32	#leftwards[5]
n0
C33	#leftwards[6]
n0
C34	#leftwards[7]
n0
C35	#downwards
n0
O0 1	#spread
n0
x0	# initial guess
r	#36 ranges (rhs's)
1 0	#apart[1,2]
1 0	#apart[1,3]
1 0	#apart[1,4]
1 0	#apart[1,5]
1 0	#apart[1,6]
1 0	#apart[1,7]
1 0	#apart[1,8]
1 0	#apart[2,3]
1 0	#apart[2,4]
1 0	#apart[2,5]
1 0	#apart[2,6]
1 0	#apart[2,7]
1 0	#apart[2,8]
1 0	#apart[3,4]
1 0	#apart[3,5]
1 0	#apart[3,6]
1 0	#apart[3,7]
1 0	#apart[3,8]
1 0	#apart[4,5]
1 0	#apart[4,6]
1 0	#apart[4,7]
1 0	#apart[4,8]
1 0	#apart[5,6]
1 0	#apart[5,7]
1 0	#apart[5,8]
1 0	#apart[6,7]
1 0	#apart[6,8]
1 0	#apart[7,8]
1 0	#leftwards[1]
1 0	#leftwards[2]
1 0	#leftwards[3]
1 0	#leftwards[4]
1 0	#leftwards[5]
1 0	#leftwards[6]
1 0	#leftwards[7]
1 0	#downwards
b	#17 bounds (on variables)
0 0.5 1	#x[1]
0 0.5 1	#x[2]
0 0.5 1	#x[3]
0 0.5 1	#x[4]
0 0 1	#x[5]
0 0 1	#x[6]
0 0 1	#x[7]
0 0 1	#x[8]
0 0 1	#y[1]
0 0 1	#y[2]
0 0 1	#y[3]
0 0 1	#y[4]
0 0 1	#y[5]
0 0 1	#y[6]
0 0 1	#y[7]
0 0 1	#y[8]
3	#separation
k16	#intermediate Jacobian column lengths
8
17
26
35
44
53
62
70
78
86
93
100
107
114
121
128
J0 5	#apart[1,2]
0 0
1 0
8 0
9 0
16 1
J1 5	#apart[1,3]
0 0
2 0
8 0
10 0
16 1
J2 5	#apart[1,4]
0 0
3 0
8 0
11 0
16 1
J3 5	#apart[1,5]
0 0
4 0
8 0
12 0
16 1
J4 5	#apart[1,6]
0 0
5 0
8 0
13 0
16 1
J5 5	#apart[1,7]
0 0
6 0
8 0
14 0
16 1
J6 5	#apart[1,8]
0 0
7 0
8 0
15 0
16 1
J7 5	#apart[2,3]
1 0
2 0
9 0
10 0
16 1
J8 5	#apart[2,4]
1 0
3 0
9 0
11 0
16 1
J9 5	#apart[2,5]
1 0
4 0
9 0
12 0
16 1
J10 5	#apart[2,6]
1 0
5 0
9 0
13 0
16 1
J11 5	#apart[2,7]
1 0
6 0
9 0
14 0
16 1
J12 5	#apart[2,8]
1 0
7 0
9 0
15 0
16 1
J13 5	#apart[3,4]
2 0
3 0
10 0
11 0
16 1
J14 5	#apart[3,5]
2 0
4 0
10 0
12 0
16 1
J15 5	#apart[3,6]
2 0
5 0
10 0
13 0
16 1
J16 5	#apart[3,7]
2 0
6 0
10 0
14 0
16 1
J17 5	#apart[3,8]
2 0
7 0
10 0
15 0
16 1
J18 5	#apart[4,5]
3 0
4 0
11 0
12 0
16 1
J19 5	#apart[4,6]
3 0
5 0
11 0
13 0
16 1
J20 5	#apart[4,7]
3 0
6 0
11 0
14 0
16 1
J21 5	#apart[4,8]
3 0
7 0
11 0
15 0
16 1
J22 5	#apart[5,6]
4 0
5 0
12 0
13 0
16 1
J23 5	#apart[5,7]
4 0
6 0
12 0
14 0
16 1
J24 5	#apart[5,8]
4 0
7 0
12 0
15 0
16 1
J25 5	#apart[6,7]
5 0
6 0
13 0
14 0
16 1
J26 5	#apart[6,8]
5 0
7 0
13 0
15 0
16 1
J27 5	#apart[7,8]
6 0
7 0
14 0
15 0
16 1
J28 2	#leftwards[1]
0 -1
1 1
J29 2	#leftwards[2]
1 -1
2 1
J30 2	#leftwards[3]
2 -1
3 1
J31 2	#leftwards[4]
3 -1
4 1
J32 2	#leftwards[5]
4 -1
5 1
J33 2	#leftwards[6]
5 -1
6 1
J34 2	#leftwards[7]
6 -1
7 1
J35 2	#downwards
8 -1
9 1
G0 1	#spread
16 1
