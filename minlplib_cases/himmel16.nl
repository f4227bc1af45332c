g3 1 1 0	# problem himmel16
 18 21 1 0 6 	# vars, constraints, objectives, ranges, eqns
 21 0 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 12 0 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 90 6 	# nonzeros in Jacobian, obj. gradient
 11 7	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#apart[1,2]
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
v6	#y[1]
o2	#*
n-1
v7	#y[2]
n2
C1	#apart[1,3]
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
v6	#y[1]
o2	#*
n-1
v8	#y[3]
n2
C2	#apart[1,4]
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
v6	#y[1]
o2	#*
n-1
v9	#y[4]
n2
C3	#apart[1,5]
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
v6	#y[1]
o2	#*
n-1
v10	#y[5]
n2
C4	#apart[1,6]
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
v6	#y[1]
o2	#*
n-1
v11	#y[6]
n2
C5	#apart[2,3]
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
v7	#y[2]
o2	#*
n-1
v8	#y[3]
n2
C6	#apart[2,4]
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
v7	#y[2]
o2	#*
n-1
v9	#y[4]
n2
C7	#apart[2,5]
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
v7	#y[2]
o2	#*
n-1
v10	#y[5]
n2
C8	#apart[2,6]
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
v7	#y[2]
o2	#*
n-1
v11	#y[6]
n2
C9	#apart[3,4]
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
v8	#y[3]
o2	#*
n-1
v9	#y[4]
n2
C10	#apart[3,5]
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
v8	#y[3]
o2	#*
n-1
v10	#y[5]
n2
C11	#apart[3,6]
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
v8	#y[3]
o2	#*
n-1
v11	#y[6]
n2
C12	#apart[4,5]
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
v9	#y[4]
o2	#*
n-1
v10	#y[5]
n2
C13	#apart[4,6]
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
v9	#y[4]
o2	#*
n-1
v11	#y[6]
n2
C14	#apart[5,6]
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
v10	#y[5]
o2	#*
n-1
v11	#y[6]
n2
C15	#triangle[1]
o2	#*
n-0.5
o0	#+
o2	#*
v0	#x[1]
v7	#y[2]
o16	#-
o2	#*
v6	#y[1]
v1	#x[2]
C16	#triangle[2]
o2	#*
n-0.5
o0	#+
o2	#*
v1	#x[2]
v8	#y[3]
o16	#-
o2	#*
v7	#y[2]
v2	#x[3]
C17	#triangle[3]
o2	#*
n-0.5
o0	#+
o2	#*
v2	#x[3]
v9	#y[4]
o16	#-
o2	#*
v8	#y[3]
v3	#x[4]
C18	#triangle[4]
o2	#*
n-0.5
o0	#+
o2	#*
v3	#x[4]
v10	#y[5]
o16	#-
o2	#*
v9	#y[4]
v4	#x[5]
C19	#triangle[5]
o2	#*
n-0.5
o0	#+
o2	#*
v4	#x[5]
v11	#y[6]
o16	#-
o2	#*
v10	#y[5]
v5	#x[6]
C20	#triangle[6]
o2	#*
n-0.5
o0	#+
o2	#*
v5	#x[6]
v6	#y[1]
o16	#-
o2	#*
v11	#y[6]
v0	#x[1]
O0 0	#cost
n0
x7	# initial guess
1 0.5	#x[2]
2 0.5	#x[3]
3 0.5	#x[4]
8 0.4	#y[3]
9 0.8	#y[4]
10 0.8	#y[5]
11 0.4	#y[6]
r	#21 ranges (rhs's)
1 1	#apart[1,2]
1 1	#apart[1,3]
1 1	#apart[1,4]
1 1	#apart[1,5]
1 1	#apart[1,6]
1 1	#apart[2,3]
1 1	#apart[2,4]
1 1	#apart[2,5]
1 1	#apart[2,6]
1 1	#apart[3,4]
1 1	#apart[3,5]
1 1	#apart[3,6]
1 1	#apart[4,5]
1 1	#apart[4,6]
1 1	#apart[5,6]
4 0.0	#triangle[1]
4 0.0	#triangle[2]
4 0.0	#triangle[3]
4 0.0	#triangle[4]
4 0.0	#triangle[5]
4 0.0	#triangle[6]
b	#18 bounds (on variables)
4 0	#x[1]
3	#x[2]
3	#x[3]
3	#x[4]
3	#x[5]
3	#x[6]
4 0	#y[1]
4 0	#y[2]
3	#y[3]
3	#y[4]
3	#y[5]
3	#y[6]
3	#area[1]
3	#area[2]
3	#area[3]
3	#area[4]
3	#area[5]
3	#area[6]
k17	#intermediate Jacobian column lengths
7
14
21
28
35
42
49
56
63
70
77
84
85
86
87
88
89
J0 4	#apart[1,2]
0 0
1 0
6 0
7 0
J1 4	#apart[1,3]
0 0
2 0
6 0
8 0
J2 4	#apart[1,4]
0 0
3 0
6 0
9 0
J3 4	#apart[1,5]
0 0
4 0
6 0
10 0
J4 4	#apart[1,6]
0 0
5 0
6 0
11 0
J5 4	#apart[2,3]
1 0
2 0
7 0
8 0
J6 4	#apart[2,4]
1 0
3 0
7 0
9 0
J7 4	#apart[2,5]
1 0
4 0
7 0
10 0
J8 4	#apart[2,6]
1 0
5 0
7 0
11 0
J9 4	#apart[3,4]
2 0
3 0
8 0
9 0
J10 4	#apart[3,5]
2 0
4 0
8 0
10 0
J11 4	#apart[3,6]
2 0
5 0
8 0
11 0
J12 4	#apart[4,5]
3 0
4 0
9 0
10 0
J13 4	#apart[4,6]
3 0
5 0
9 0
11 0
J14 4	#apart[5,6]
4 0
5 0
10 0
11 0
J15 5	#triangle[1]
0 0
1 0
6 0
7 0
12 1
J16 5	#triangle[2]
1 0
2 0
7 0
8 0
13 1
J17 5	#triangle[3]
2 0
3 0
8 0
9 0
14 1
J18 5	#triangle[4]
3 0
4 0
9 0
10 0
15 1
J19 5	#triangle[5]
4 0
5 0
10 0
11 0
16 1
J20 5	#triangle[6]
0 0
5 0
6 0
11 0
17 1
G0 6	#cost
12 -1
13 -1
14 -1
15 -1
16 -1
17 -1
