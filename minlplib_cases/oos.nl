g3 1 1 0	# problem oos
 141 101 1 0 100 	# vars, constraints, objectives, ranges, eqns
 60 0 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 60 0 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 49 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 444 1 	# nonzeros in Jacobian, obj. gradient
 17 20	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#leg[1].entry_burn
o2	#*
n-0.5
o54	# sumlist
3	# (n)
o44	#exp
o2	#*
n0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v25	#leg[1].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v25	#leg[1].radius
n7158137.0
n-1
o44	#exp
o2	#*
n3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v25	#leg[1].radius
o0	#+
v25	#leg[1].radius
n7158137.0
n-1
o15	# abs
o0	#+
o44	#exp
o2	#*
n0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v25	#leg[1].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v25	#leg[1].radius
n7158137.0
n-1
o16	#-
o44	#exp
o2	#*
n3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v25	#leg[1].radius
o0	#+
v25	#leg[1].radius
n7158137.0
n-1
C1	#leg[1].exit_burn
o2	#*
n-0.5
o54	# sumlist
3	# (n)
o44	#exp
o2	#*
n-0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v25	#leg[1].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v25	#leg[1].radius
n7158137.0
n-1
o44	#exp
o2	#*
n-3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v25	#leg[1].radius
o0	#+
v25	#leg[1].radius
n7158137.0
n-1
o15	# abs
o0	#+
o44	#exp
o2	#*
n-0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v25	#leg[1].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v25	#leg[1].radius
n7158137.0
n-1
o16	#-
o44	#exp
o2	#*
n-3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v25	#leg[1].radius
o0	#+
v25	#leg[1].radius
n7158137.0
n-1
C2	#leg[1].orbit
o2	#*
n-6.283185307179586
o39	#sqrt
o2	#*
n2.508780732563974e-15
o5	#^
v25	#leg[1].radius
n3
C3	#leg[1].transfer
o2	#*
n-6.283185307179586
o39	#sqrt
o2	#*
n2.508780732563974e-15
o5	#^
o2	#*
n0.5
o0	#+
v25	#leg[1].radius
n7158137.0
n3
C4	#leg[1].phasing
o16	#-
o2	#*
v29	#leg[1].revolutions
v28	#leg[1].drift
C5	#leg[1].duration
o16	#-
o2	#*
v29	#leg[1].revolutions
v27	#leg[1].period
C6	#leg[1].burn[1]
o16	#-
o2	#*
v24	#leg[1].entry_ratio
v0	#leg[1].mass[2]
C7	#leg[1].burn[2]
o16	#-
o2	#*
v26	#leg[1].exit_ratio
v1	#leg[1].mass[3]
C8	#leg[1].burn[3]
o16	#-
o2	#*
v26	#leg[1].exit_ratio
v2	#leg[1].mass[4]
C9	#leg[1].burn[4]
o16	#-
o2	#*
v24	#leg[1].entry_ratio
v3	#leg[1].mass[5]
C10	#leg[2].entry_burn
o2	#*
n-0.5
o54	# sumlist
3	# (n)
o44	#exp
o2	#*
n0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v31	#leg[2].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v31	#leg[2].radius
n7158137.0
n-1
o44	#exp
o2	#*
n3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v31	#leg[2].radius
o0	#+
v31	#leg[2].radius
n7158137.0
n-1
o15	# abs
o0	#+
o44	#exp
o2	#*
n0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v31	#leg[2].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v31	#leg[2].radius
n7158137.0
n-1
o16	#-
o44	#exp
o2	#*
n3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v31	#leg[2].radius
o0	#+
v31	#leg[2].radius
n7158137.0
n-1
C11	#leg[2].exit_burn
o2	#*
n-0.5
o54	# sumlist
3	# (n)
o44	#exp
o2	#*
n-0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v31	#leg[2].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v31	#leg[2].radius
n7158137.0
n-1
o44	#exp
o2	#*
n-3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v31	#leg[2].radius
o0	#+
v31	#leg[2].radius
n7158137.0
n-1
o15	# abs
o0	#+
o44	#exp
o2	#*
n-0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v31	#leg[2].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v31	#leg[2].radius
n7158137.0
n-1
o16	#-
o44	#exp
o2	#*
n-3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v31	#leg[2].radius
o0	#+
v31	#leg[2].radius
n7158137.0
n-1
C12	#leg[2].orbit
o2	#*
n-6.283185307179586
o39	#sqrt
o2	#*
n2.508780732563974e-15
o5	#^
v31	#leg[2].radius
n3
C13	#leg[2].transfer
o2	#*
n-6.283185307179586
o39	#sqrt
o2	#*
n2.508780732563974e-15
o5	#^
o2	#*
n0.5
o0	#+
v31	#leg[2].radius
n7158137.0
n3
C14	#leg[2].phasing
o16	#-
o2	#*
v35	#leg[2].revolutions
v34	#leg[2].drift
C15	#leg[2].duration
o16	#-
o2	#*
v35	#leg[2].revolutions
v33	#leg[2].period
C16	#leg[2].burn[1]
o16	#-
o2	#*
v30	#leg[2].entry_ratio
v4	#leg[2].mass[2]
C17	#leg[2].burn[2]
o16	#-
o2	#*
v32	#leg[2].exit_ratio
v5	#leg[2].mass[3]
C18	#leg[2].burn[3]
o16	#-
o2	#*
v32	#leg[2].exit_ratio
v6	#leg[2].mass[4]
C19	#leg[2].burn[4]
o16	#-
o2	#*
v30	#leg[2].entry_ratio
v7	#leg[2].mass[5]
C20	#leg[3].entry_burn
o2	#*
n-0.5
o54	# sumlist
3	# (n)
o44	#exp
o2	#*
n0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v37	#leg[3].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v37	#leg[3].radius
n7158137.0
n-1
o44	#exp
o2	#*
n3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v37	#leg[3].radius
o0	#+
v37	#leg[3].radius
n7158137.0
n-1
o15	# abs
o0	#+
o44	#exp
o2	#*
n0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v37	#leg[3].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v37	#leg[3].radius
n7158137.0
n-1
o16	#-
o44	#exp
o2	#*
n3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v37	#leg[3].radius
o0	#+
v37	#leg[3].radius
n7158137.0
n-1
C21	#leg[3].exit_burn
o2	#*
n-0.5
o54	# sumlist
3	# (n)
o44	#exp
o2	#*
n-0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v37	#leg[3].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v37	#leg[3].radius
n7158137.0
n-1
o44	#exp
o2	#*
n-3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v37	#leg[3].radius
o0	#+
v37	#leg[3].radius
n7158137.0
n-1
o15	# abs
o0	#+
o44	#exp
o2	#*
n-0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v37	#leg[3].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v37	#leg[3].radius
n7158137.0
n-1
o16	#-
o44	#exp
o2	#*
n-3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v37	#leg[3].radius
o0	#+
v37	#leg[3].radius
n7158137.0
n-1
C22	#leg[3].orbit
o2	#*
n-6.283185307179586
o39	#sqrt
o2	#*
n2.508780732563974e-15
o5	#^
v37	#leg[3].radius
n3
C23	#leg[3].transfer
o2	#*
n-6.283185307179586
o39	#sqrt
o2	#*
n2.508780732563974e-15
o5	#^
o2	#*
n0.5
o0	#+
v37	#leg[3].radius
n7158137.0
n3
C24	#leg[3].phasing
o16	#-
o2	#*
v41	#leg[3].revolutions
v40	#leg[3].drift
C25	#leg[3].duration
o16	#-
o2	#*
v41	#leg[3].revolutions
v39	#leg[3].period
C26	#leg[3].burn[1]
o16	#-
o2	#*
v36	#leg[3].entry_ratio
v8	#leg[3].mass[2]
C27	#leg[3].burn[2]
o16	#-
o2	#*
v38	#leg[3].exit_ratio
v9	#leg[3].mass[3]
C28	#leg[3].burn[3]
o16	#-
o2	#*
v38	#leg[3].exit_ratio
v10	#leg[3].mass[4]
C29	#leg[3].burn[4]
o16	#-
o2	#*
v36	#leg[3].entry_ratio
v11	#leg[3].mass[5]
C30	#leg[4].entry_burn
o2	#*
n-0.5
o54	# sumlist
3	# (n)
o44	#exp
o2	#*
n0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v43	#leg[4].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v43	#leg[4].radius
n7158137.0
n-1
o44	#exp
o2	#*
n3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v43	#leg[4].radius
o0	#+
v43	#leg[4].radius
n7158137.0
n-1
o15	# abs
o0	#+
o44	#exp
o2	#*
n0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v43	#leg[4].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v43	#leg[4].radius
n7158137.0
n-1
o16	#-
o44	#exp
o2	#*
n3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v43	#leg[4].radius
o0	#+
v43	#leg[4].radius
n7158137.0
n-1
C31	#leg[4].exit_burn
o2	#*
n-0.5
o54	# sumlist
3	# (n)
o44	#exp
o2	#*
n-0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v43	#leg[4].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v43	#leg[4].radius
n7158137.0
n-1
o44	#exp
o2	#*
n-3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v43	#leg[4].radius
o0	#+
v43	#leg[4].radius
n7158137.0
n-1
o15	# abs
o0	#+
o44	#exp
o2	#*
n-0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v43	#leg[4].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v43	#leg[4].radius
n7158137.0
n-1
o16	#-
o44	#exp
o2	#*
n-3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v43	#leg[4].radius
o0	#+
v43	#leg[4].radius
n7158137.0
n-1
C32	#leg[4].orbit
o2	#*
n-6.283185307179586
o39	#sqrt
o2	#*
n2.508780732563974e-15
o5	#^
v43	#leg[4].radius
n3
C33	#leg[4].transfer
o2	#*
n-6.283185307179586
o39	#sqrt
o2	#*
n2.508780732563974e-15
o5	#^
o2	#*
n0.5
o0	#+
v43	#leg[4].radius
n7158137.0
n3
C34	#leg[4].phasing
o16	#-
o2	#*
v47	#leg[4].revolutions
v46	#leg[4].drift
C35	#leg[4].duration
o16	#-
o2	#*
v47	#leg[4].revolutions
v45	#leg[4].period
C36	#leg[4].burn[1]
o16	#-
o2	#*
v42	#leg[4].entry_ratio
v12	#leg[4].mass[2]
C37	#leg[4].burn[2]
o16	#-
o2	#*
v44	#leg[4].exit_ratio
v13	#leg[4].mass[3]
C38	#leg[4].burn[3]
o16	#-
o2	#*
v44	#leg[4].exit_ratio
v14	#leg[4].mass[4]
C39	#leg[4].burn[4]
o16	#-
o2	#*
v42	#leg[4].entry_ratio
v15	#leg[4].mass[5]
C40	#leg[5].entry_burn
o2	#*
n-0.5
o54	# sumlist
3	# (n)
o44	#exp
o2	#*
n0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v49	#leg[5].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v49	#leg[5].radius
n7158137.0
n-1
o44	#exp
o2	#*
n3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v49	#leg[5].radius
o0	#+
v49	#leg[5].radius
n7158137.0
n-1
o15	# abs
o0	#+
o44	#exp
o2	#*
n0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v49	#leg[5].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v49	#leg[5].radius
n7158137.0
n-1
o16	#-
o44	#exp
o2	#*
n3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v49	#leg[5].radius
o0	#+
v49	#leg[5].radius
n7158137.0
n-1
C41	#leg[5].exit_burn
o2	#*
n-0.5
o54	# sumlist
3	# (n)
o44	#exp
o2	#*
n-0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v49	#leg[5].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v49	#leg[5].radius
n7158137.0
n-1
o44	#exp
o2	#*
n-3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v49	#leg[5].radius
o0	#+
v49	#leg[5].radius
n7158137.0
n-1
o15	# abs
o0	#+
o44	#exp
o2	#*
n-0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v49	#leg[5].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v49	#leg[5].radius
n7158137.0
n-1
o16	#-
o44	#exp
o2	#*
n-3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v49	#leg[5].radius
o0	#+
v49	#leg[5].radius
n7158137.0
n-1
C42	#leg[5].orbit
o2	#*
n-6.283185307179586
o39	#sqrt
o2	#*
n2.508780732563974e-15
o5	#^
v49	#leg[5].radius
n3
C43	#leg[5].transfer
o2	#*
n-6.283185307179586
o39	#sqrt
o2	#*
n2.508780732563974e-15
o5	#^
o2	#*
n0.5
o0	#+
v49	#leg[5].radius
n7158137.0
n3
C44	#leg[5].phasing
o16	#-
o2	#*
v53	#leg[5].revolutions
v52	#leg[5].drift
C45	#leg[5].duration
o16	#-
o2	#*
v53	#leg[5].revolutions
v51	#leg[5].period
C46	#leg[5].burn[1]
o16	#-
o2	#*
v48	#leg[5].entry_ratio
v16	#leg[5].mass[2]
C47	#leg[5].burn[2]
o16	#-
o2	#*
v50	#leg[5].exit_ratio
v17	#leg[5].mass[3]
C48	#leg[5].burn[3]
o16	#-
o2	#*
v50	#leg[5].exit_ratio
v18	#leg[5].mass[4]
C49	#leg[5].burn[4]
o16	#-
o2	#*
v48	#leg[5].entry_ratio
v19	#leg[5].mass[5]
C50	#leg[6].entry_burn
o2	#*
n-0.5
o54	# sumlist
3	# (n)
o44	#exp
o2	#*
n0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v55	#leg[6].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v55	#leg[6].radius
n7158137.0
n-1
o44	#exp
o2	#*
n3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v55	#leg[6].radius
o0	#+
v55	#leg[6].radius
n7158137.0
n-1
o15	# abs
o0	#+
o44	#exp
o2	#*
n0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v55	#leg[6].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v55	#leg[6].radius
n7158137.0
n-1
o16	#-
o44	#exp
o2	#*
n3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v55	#leg[6].radius
o0	#+
v55	#leg[6].radius
n7158137.0
n-1
C51	#leg[6].exit_burn
o2	#*
n-0.5
o54	# sumlist
3	# (n)
o44	#exp
o2	#*
n-0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v55	#leg[6].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v55	#leg[6].radius
n7158137.0
n-1
o44	#exp
o2	#*
n-3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v55	#leg[6].radius
o0	#+
v55	#leg[6].radius
n7158137.0
n-1
o15	# abs
o0	#+
o44	#exp
o2	#*
n-0.00044320347471524176
o2	#*
o39	#sqrt
o3	# /
n398600000000000.0
v55	#leg[6].radius
o0	#+
o39	#sqrt
o3	# /
n14316274.0
o0	#+
v55	#leg[6].radius
n7158137.0
n-1
o16	#-
o44	#exp
o2	#*
n-3.3072863674423147
o0	#+
o39	#sqrt
o3	# /
o2	#*
n2
v55	#leg[6].radius
o0	#+
v55	#leg[6].radius
n7158137.0
n-1
C52	#leg[6].orbit
o2	#*
n-6.283185307179586
o39	#sqrt
o2	#*
n2.508780732563974e-15
o5	#^
v55	#leg[6].radius
n3
C53	#leg[6].transfer
o2	#*
n-6.283185307179586
o39	#sqrt
o2	#*
n2.508780732563974e-15
o5	#^
o2	#*
n0.5
o0	#+
v55	#leg[6].radius
n7158137.0
n3
C54	#leg[6].phasing
o16	#-
o2	#*
v59	#leg[6].revolutions
v58	#leg[6].drift
C55	#leg[6].duration
o16	#-
o2	#*
v59	#leg[6].revolutions
v57	#leg[6].period
C56	#leg[6].burn[1]
o16	#-
o2	#*
v54	#leg[6].entry_ratio
v20	#leg[6].mass[2]
C57	#leg[6].burn[2]
o16	#-
o2	#*
v56	#leg[6].exit_ratio
v21	#leg[6].mass[3]
C58	#leg[6].burn[3]
o16	#-
o2	#*
v56	#leg[6].exit_ratio
v22	#leg[6].mass[4]
C59	#leg[6].burn[4]
o16	#-
o2	#*
v54	#leg[6].entry_ratio
v23	#leg[6].mass[5]
C60	#stop[1]
n0
C61	#stop[2]
n0
C62	#stop[3]
n0
C63	#stop[4]
n0
C64	#stop[5]
n0
C65	#stop[6]
n0
C66	#stop[7]
n0
C67	#client[1]
n0
C68	#client[2]
n0
C69	#client[3]
n0
C70	#client[4]
n0
C71	#client[5]
n0
C72	#client[6]
n0
C73	#client[7]
n0
C74	#refuel[1]
n0
C75	#refuel[2]
n0
C76	#refuel[3]
n0
C77	#refuel[4]
n0
C78	#refuel[5]
n0
C79	#refuel[6]
n0
C80	#refuel[7]
n0
C81	#handover[1]
n0
C82	#handover[2]
n0
C83	#handover[3]
n0
C84	#handover[4]
n0
C85	#handover[5]
n0
C86	#handover[6]
n0
C87	#handover[7]
n0
C88	#deadline
n0
C89	#leg[1].angle
n0
C90	#leg[1].lag
n0
C91	#leg[2].angle
n0
C92	#leg[2].lag
n0
C93	#leg[3].angle
n0
C94	#leg[3].lag
n0
C95	#leg[4].angle
n0
C96	#leg[4].lag
n0
C97	#leg[5].angle
n0
C98	#leg[5].lag
n0
C99	#leg[6].angle
n0
C100	#leg[6].lag
n0
O0 0	#mass
n0
x0	# initial guess
r	#101 ranges (rhs's)
4 0.0	#leg[1].entry_burn
4 0.0	#leg[1].exit_burn
4 0.0	#leg[1].orbit
4 0.0	#leg[1].transfer
4 0	#leg[1].phasing
4 0	#leg[1].duration
4 0	#leg[1].burn[1]
4 0	#leg[1].burn[2]
4 0	#leg[1].burn[3]
4 0	#leg[1].burn[4]
4 0.0	#leg[2].entry_burn
4 0.0	#leg[2].exit_burn
4 0.0	#leg[2].orbit
4 0.0	#leg[2].transfer
4 0	#leg[2].phasing
4 0	#leg[2].duration
4 0	#leg[2].burn[1]
4 0	#leg[2].burn[2]
4 0	#leg[2].burn[3]
4 0	#leg[2].burn[4]
4 0.0	#leg[3].entry_burn
4 0.0	#leg[3].exit_burn
4 0.0	#leg[3].orbit
4 0.0	#leg[3].transfer
4 0	#leg[3].phasing
4 0	#leg[3].duration
4 0	#leg[3].burn[1]
4 0	#leg[3].burn[2]
4 0	#leg[3].burn[3]
4 0	#leg[3].burn[4]
4 0.0	#leg[4].entry_burn
4 0.0	#leg[4].exit_burn
4 0.0	#leg[4].orbit
4 0.0	#leg[4].transfer
4 0	#leg[4].phasing
4 0	#leg[4].duration
4 0	#leg[4].burn[1]
4 0	#leg[4].burn[2]
4 0	#leg[4].burn[3]
4 0	#leg[4].burn[4]
4 0.0	#leg[5].entry_burn
4 0.0	#leg[5].exit_burn
4 0.0	#leg[5].orbit
4 0.0	#leg[5].transfer
4 0	#leg[5].phasing
4 0	#leg[5].duration
4 0	#leg[5].burn[1]
4 0	#leg[5].burn[2]
4 0	#leg[5].burn[3]
4 0	#leg[5].burn[4]
4 0.0	#leg[6].entry_burn
4 0.0	#leg[6].exit_burn
4 0.0	#leg[6].orbit
4 0.0	#leg[6].transfer
4 0	#leg[6].phasing
4 0	#leg[6].duration
4 0	#leg[6].burn[1]
4 0	#leg[6].burn[2]
4 0	#leg[6].burn[3]
4 0	#leg[6].burn[4]
4 1	#stop[1]
4 1	#stop[2]
4 1	#stop[3]
4 1	#stop[4]
4 1	#stop[5]
4 1	#stop[6]
4 1	#stop[7]
4 1	#client[1]
4 1	#client[2]
4 1	#client[3]
4 1	#client[4]
4 1	#client[5]
4 1	#client[6]
4 1	#client[7]
4 0	#refuel[1]
4 0	#refuel[2]
4 0	#refuel[3]
4 0	#refuel[4]
4 0	#refuel[5]
4 0	#refuel[6]
4 0	#refuel[7]
4 0	#handover[1]
4 0	#handover[2]
4 0	#handover[3]
4 0	#handover[4]
4 0	#handover[5]
4 0	#handover[6]
4 500	#handover[7]
1 11037599.999999998	#deadline
4 0.0	#leg[1].angle
4 6027.13931810633	#leg[1].lag
4 0.0	#leg[2].angle
4 6027.13931810633	#leg[2].lag
4 0.0	#leg[3].angle
4 6027.13931810633	#leg[3].lag
4 0.0	#leg[4].angle
4 6027.13931810633	#leg[4].lag
4 0.0	#leg[5].angle
4 6027.13931810633	#leg[5].lag
4 0.0	#leg[6].angle
4 6027.13931810633	#leg[6].lag
b	#141 bounds (on variables)
0 500 2000	#leg[1].mass[2]
0 500 2000	#leg[1].mass[3]
0 500 2000	#leg[1].mass[4]
0 500 2000	#leg[1].mass[5]
0 500 2000	#leg[2].mass[2]
0 500 2000	#leg[2].mass[3]
0 500 2000	#leg[2].mass[4]
0 500 2000	#leg[2].mass[5]
0 500 2000	#leg[3].mass[2]
0 500 2000	#leg[3].mass[3]
0 500 2000	#leg[3].mass[4]
0 500 2000	#leg[3].mass[5]
0 500 2000	#leg[4].mass[2]
0 500 2000	#leg[4].mass[3]
0 500 2000	#leg[4].mass[4]
0 500 2000	#leg[4].mass[5]
0 500 2000	#leg[5].mass[2]
0 500 2000	#leg[5].mass[3]
0 500 2000	#leg[5].mass[4]
0 500 2000	#leg[5].mass[5]
0 500 2000	#leg[6].mass[2]
0 500 2000	#leg[6].mass[3]
0 500 2000	#leg[6].mass[4]
0 500 2000	#leg[6].mass[5]
0 1 1.0025	#leg[1].entry_ratio
0 7138137.0 7178137.0	#leg[1].radius
0 1 1.0025	#leg[1].exit_ratio
0 6001.897020994717 6052.416903676212	#leg[1].period
0 -25.27758556988192 25.27758556988192	#leg[1].drift
0 50 500	#leg[1].revolutions
0 1 1.0025	#leg[2].entry_ratio
0 7138137.0 7178137.0	#leg[2].radius
0 1 1.0025	#leg[2].exit_ratio
0 6001.897020994717 6052.416903676212	#leg[2].period
0 -25.27758556988192 25.27758556988192	#leg[2].drift
0 50 500	#leg[2].revolutions
0 1 1.0025	#leg[3].entry_ratio
0 7138137.0 7178137.0	#leg[3].radius
0 1 1.0025	#leg[3].exit_ratio
0 6001.897020994717 6052.416903676212	#leg[3].period
0 -25.27758556988192 25.27758556988192	#leg[3].drift
0 50 500	#leg[3].revolutions
0 1 1.0025	#leg[4].entry_ratio
0 7138137.0 7178137.0	#leg[4].radius
0 1 1.0025	#leg[4].exit_ratio
0 6001.897020994717 6052.416903676212	#leg[4].period
0 -25.27758556988192 25.27758556988192	#leg[4].drift
0 50 500	#leg[4].revolutions
0 1 1.0025	#leg[5].entry_ratio
0 7138137.0 7178137.0	#leg[5].radius
0 1 1.0025	#leg[5].exit_ratio
0 6001.897020994717 6052.416903676212	#leg[5].period
0 -25.27758556988192 25.27758556988192	#leg[5].drift
0 50 500	#leg[5].revolutions
0 1 1.0025	#leg[6].entry_ratio
0 7138137.0 7178137.0	#leg[6].radius
0 1 1.0025	#leg[6].exit_ratio
0 6001.897020994717 6052.416903676212	#leg[6].period
0 -25.27758556988192 25.27758556988192	#leg[6].drift
0 50 500	#leg[6].revolutions
0 500 2000	#wet_mass
0 132.9 196.0	#fuel[1]
0 132.9 196.0	#fuel[2]
0 132.9 196.0	#fuel[3]
0 132.9 196.0	#fuel[4]
0 132.9 196.0	#fuel[5]
0 132.9 196.0	#fuel[6]
0 132.9 196.0	#fuel[7]
0 500 2000	#leg[1].mass[1]
0 500 2000	#leg[2].mass[1]
0 500 2000	#leg[3].mass[1]
0 500 2000	#leg[4].mass[1]
0 500 2000	#leg[5].mass[1]
0 500 2000	#leg[6].mass[1]
2 0	#leg[1].time
2 0	#leg[2].time
2 0	#leg[3].time
2 0	#leg[4].time
2 0	#leg[5].time
2 0	#leg[6].time
0 -3.141592653589793 3.141592653589793	#leg[1].anomaly
0 0 6039.773702913527	#leg[1].transfer_time
0 -3.141592653589793 3.141592653589793	#leg[2].anomaly
0 0 6039.773702913527	#leg[2].transfer_time
0 -3.141592653589793 3.141592653589793	#leg[3].anomaly
0 0 6039.773702913527	#leg[3].transfer_time
0 -3.141592653589793 3.141592653589793	#leg[4].anomaly
0 0 6039.773702913527	#leg[4].transfer_time
0 -3.141592653589793 3.141592653589793	#leg[5].anomaly
0 0 6039.773702913527	#leg[5].transfer_time
0 -3.141592653589793 3.141592653589793	#leg[6].anomaly
0 0 6039.773702913527	#leg[6].transfer_time
0 0 1	#serves[1,1]
0 0 1	#serves[1,2]
0 0 1	#serves[1,3]
0 0 1	#serves[1,4]
0 0 1	#serves[1,5]
0 0 1	#serves[1,6]
0 0 1	#serves[1,7]
0 0 1	#serves[2,1]
0 0 1	#serves[2,2]
0 0 1	#serves[2,3]
0 0 1	#serves[2,4]
0 0 1	#serves[2,5]
0 0 1	#serves[2,6]
0 0 1	#serves[2,7]
0 0 1	#serves[3,1]
0 0 1	#serves[3,2]
0 0 1	#serves[3,3]
0 0 1	#serves[3,4]
0 0 1	#serves[3,5]
0 0 1	#serves[3,6]
0 0 1	#serves[3,7]
0 0 1	#serves[4,1]
0 0 1	#serves[4,2]
0 0 1	#serves[4,3]
0 0 1	#serves[4,4]
0 0 1	#serves[4,5]
0 0 1	#serves[4,6]
0 0 1	#serves[4,7]
0 0 1	#serves[5,1]
0 0 1	#serves[5,2]
0 0 1	#serves[5,3]
0 0 1	#serves[5,4]
0 0 1	#serves[5,5]
0 0 1	#serves[5,6]
0 0 1	#serves[5,7]
0 0 1	#serves[6,1]
0 0 1	#serves[6,2]
0 0 1	#serves[6,3]
0 0 1	#serves[6,4]
0 0 1	#serves[6,5]
0 0 1	#serves[6,6]
0 0 1	#serves[6,7]
0 0 1	#serves[7,1]
0 0 1	#serves[7,2]
0 0 1	#serves[7,3]
0 0 1	#serves[7,4]
0 0 1	#serves[7,5]
0 0 1	#serves[7,6]
0 0 1	#serves[7,7]
k140	#intermediate Jacobian column lengths
2
4
6
8
10
12
14
16
18
20
22
24
26
28
30
32
34
36
38
40
42
44
46
48
51
55
58
61
63
65
68
72
75
78
80
82
85
89
92
95
97
99
102
106
109
112
114
116
119
123
126
129
131
133
136
140
143
146
148
150
151
153
155
157
159
161
163
165
167
169
171
173
175
177
179
181
183
185
187
189
191
193
195
197
199
201
203
205
207
209
211
213
217
221
225
229
233
237
241
246
251
256
261
266
271
276
281
286
291
296
301
306
311
316
321
326
331
336
341
346
351
356
361
366
371
376
381
386
391
396
401
406
411
416
420
424
428
432
436
440
J0 2	#leg[1].entry_burn
24 1
25 0
J1 2	#leg[1].exit_burn
25 0
26 1
J2 2	#leg[1].orbit
25 0
27 1
J3 2	#leg[1].transfer
25 0
81 1
J4 3	#leg[1].phasing
28 0
29 0
80 6027.13931810633
J5 4	#leg[1].duration
27 0
29 0
74 1
81 -1
J6 3	#leg[1].burn[1]
0 0
24 0
68 1
J7 3	#leg[1].burn[2]
0 1
1 0
26 0
J8 3	#leg[1].burn[3]
1 1
2 0
26 0
J9 3	#leg[1].burn[4]
2 1
3 0
24 0
J10 2	#leg[2].entry_burn
30 1
31 0
J11 2	#leg[2].exit_burn
31 0
32 1
J12 2	#leg[2].orbit
31 0
33 1
J13 2	#leg[2].transfer
31 0
83 1
J14 3	#leg[2].phasing
34 0
35 0
82 6027.13931810633
J15 4	#leg[2].duration
33 0
35 0
75 1
83 -1
J16 3	#leg[2].burn[1]
4 0
30 0
69 1
J17 3	#leg[2].burn[2]
4 1
5 0
32 0
J18 3	#leg[2].burn[3]
5 1
6 0
32 0
J19 3	#leg[2].burn[4]
6 1
7 0
30 0
J20 2	#leg[3].entry_burn
36 1
37 0
J21 2	#leg[3].exit_burn
37 0
38 1
J22 2	#leg[3].orbit
37 0
39 1
J23 2	#leg[3].transfer
37 0
85 1
J24 3	#leg[3].phasing
40 0
41 0
84 6027.13931810633
J25 4	#leg[3].duration
39 0
41 0
76 1
85 -1
J26 3	#leg[3].burn[1]
8 0
36 0
70 1
J27 3	#leg[3].burn[2]
8 1
9 0
38 0
J28 3	#leg[3].burn[3]
9 1
10 0
38 0
J29 3	#leg[3].burn[4]
10 1
11 0
36 0
J30 2	#leg[4].entry_burn
42 1
43 0
J31 2	#leg[4].exit_burn
43 0
44 1
J32 2	#leg[4].orbit
43 0
45 1
J33 2	#leg[4].transfer
43 0
87 1
J34 3	#leg[4].phasing
46 0
47 0
86 6027.13931810633
J35 4	#leg[4].duration
45 0
47 0
77 1
87 -1
J36 3	#leg[4].burn[1]
12 0
42 0
71 1
J37 3	#leg[4].burn[2]
12 1
13 0
44 0
J38 3	#leg[4].burn[3]
13 1
14 0
44 0
J39 3	#leg[4].burn[4]
14 1
15 0
42 0
J40 2	#leg[5].entry_burn
48 1
49 0
J41 2	#leg[5].exit_burn
49 0
50 1
J42 2	#leg[5].orbit
49 0
51 1
J43 2	#leg[5].transfer
49 0
89 1
J44 3	#leg[5].phasing
52 0
53 0
88 6027.13931810633
J45 4	#leg[5].duration
51 0
53 0
78 1
89 -1
J46 3	#leg[5].burn[1]
16 0
48 0
72 1
J47 3	#leg[5].burn[2]
16 1
17 0
50 0
J48 3	#leg[5].burn[3]
17 1
18 0
50 0
J49 3	#leg[5].burn[4]
18 1
19 0
48 0
J50 2	#leg[6].entry_burn
54 1
55 0
J51 2	#leg[6].exit_burn
55 0
56 1
J52 2	#leg[6].orbit
55 0
57 1
J53 2	#leg[6].transfer
55 0
91 1
J54 3	#leg[6].phasing
58 0
59 0
90 6027.13931810633
J55 4	#leg[6].duration
57 0
59 0
79 1
91 -1
J56 3	#leg[6].burn[1]
20 0
54 0
73 1
J57 3	#leg[6].burn[2]
20 1
21 0
56 0
J58 3	#leg[6].burn[3]
21 1
22 0
56 0
J59 3	#leg[6].burn[4]
22 1
23 0
54 0
J60 7	#stop[1]
92 1
93 1
94 1
95 1
96 1
97 1
98 1
J61 7	#stop[2]
99 1
100 1
101 1
102 1
103 1
104 1
105 1
J62 7	#stop[3]
106 1
107 1
108 1
109 1
110 1
111 1
112 1
J63 7	#stop[4]
113 1
114 1
115 1
116 1
117 1
118 1
119 1
J64 7	#stop[5]
120 1
121 1
122 1
123 1
124 1
125 1
126 1
J65 7	#stop[6]
127 1
128 1
129 1
130 1
131 1
132 1
133 1
J66 7	#stop[7]
134 1
135 1
136 1
137 1
138 1
139 1
140 1
J67 7	#client[1]
92 1
99 1
106 1
113 1
120 1
127 1
134 1
J68 7	#client[2]
93 1
100 1
107 1
114 1
121 1
128 1
135 1
J69 7	#client[3]
94 1
101 1
108 1
115 1
122 1
129 1
136 1
J70 7	#client[4]
95 1
102 1
109 1
116 1
123 1
130 1
137 1
J71 7	#client[5]
96 1
103 1
110 1
117 1
124 1
131 1
138 1
J72 7	#client[6]
97 1
104 1
111 1
118 1
125 1
132 1
139 1
J73 7	#client[7]
98 1
105 1
112 1
119 1
126 1
133 1
140 1
J74 8	#refuel[1]
61 1
92 -177.4
93 -189.5
94 -159.2
95 -196.0
96 -158.2
97 -169.6
98 -132.9
J75 8	#refuel[2]
62 1
99 -177.4
100 -189.5
101 -159.2
102 -196.0
103 -158.2
104 -169.6
105 -132.9
J76 8	#refuel[3]
63 1
106 -177.4
107 -189.5
108 -159.2
109 -196.0
110 -158.2
111 -169.6
112 -132.9
J77 8	#refuel[4]
64 1
113 -177.4
114 -189.5
115 -159.2
116 -196.0
117 -158.2
118 -169.6
119 -132.9
J78 8	#refuel[5]
65 1
120 -177.4
121 -189.5
122 -159.2
123 -196.0
124 -158.2
125 -169.6
126 -132.9
J79 8	#refuel[6]
66 1
127 -177.4
128 -189.5
129 -159.2
130 -196.0
131 -158.2
132 -169.6
133 -132.9
J80 8	#refuel[7]
67 1
134 -177.4
135 -189.5
136 -159.2
137 -196.0
138 -158.2
139 -169.6
140 -132.9
J81 3	#handover[1]
60 1
61 -1
68 -1
J82 3	#handover[2]
3 1
62 -1
69 -1
J83 3	#handover[3]
7 1
63 -1
70 -1
J84 3	#handover[4]
11 1
64 -1
71 -1
J85 3	#handover[5]
15 1
65 -1
72 -1
J86 3	#handover[6]
19 1
66 -1
73 -1
J87 2	#handover[7]
23 1
67 -1
J88 6	#deadline
74 1
75 1
76 1
77 1
78 1
79 1
J89 15	#leg[1].angle
80 1
92 0.4487989505128276
93 1.3463968515384828
94 2.243994752564138
95 3.141592653589793
96 -2.243994752564138
97 -1.3463968515384828
98 -0.4487989505128276
99 -0.4487989505128276
100 -1.3463968515384828
101 -2.243994752564138
102 -3.141592653589793
103 2.243994752564138
104 1.3463968515384828
105 0.4487989505128276
J90 2	#leg[1].lag
27 1
28 -1
J91 15	#leg[2].angle
82 1
99 0.4487989505128276
100 1.3463968515384828
101 2.243994752564138
102 3.141592653589793
103 -2.243994752564138
104 -1.3463968515384828
105 -0.4487989505128276
106 -0.4487989505128276
107 -1.3463968515384828
108 -2.243994752564138
109 -3.141592653589793
110 2.243994752564138
111 1.3463968515384828
112 0.4487989505128276
J92 2	#leg[2].lag
33 1
34 -1
J93 15	#leg[3].angle
84 1
106 0.4487989505128276
107 1.3463968515384828
108 2.243994752564138
109 3.141592653589793
110 -2.243994752564138
111 -1.3463968515384828
112 -0.4487989505128276
113 -0.4487989505128276
114 -1.3463968515384828
115 -2.243994752564138
116 -3.141592653589793
117 2.243994752564138
118 1.3463968515384828
119 0.4487989505128276
J94 2	#leg[3].lag
39 1
40 -1
J95 15	#leg[4].angle
86 1
113 0.4487989505128276
114 1.3463968515384828
115 2.243994752564138
116 3.141592653589793
117 -2.243994752564138
118 -1.3463968515384828
119 -0.4487989505128276
120 -0.4487989505128276
121 -1.3463968515384828
122 -2.243994752564138
123 -3.141592653589793
124 2.243994752564138
125 1.3463968515384828
126 0.4487989505128276
J96 2	#leg[4].lag
45 1
46 -1
J97 15	#leg[5].angle
88 1
120 0.4487989505128276
121 1.3463968515384828
122 2.243994752564138
123 3.141592653589793
124 -2.243994752564138
125 -1.3463968515384828
126 -0.4487989505128276
127 -0.4487989505128276
128 -1.3463968515384828
129 -2.243994752564138
130 -3.141592653589793
131 2.243994752564138
132 1.3463968515384828
133 0.4487989505128276
J98 2	#leg[5].lag
51 1
52 -1
J99 15	#leg[6].angle
90 1
127 0.4487989505128276
128 1.3463968515384828
129 2.243994752564138
130 3.141592653589793
131 -2.243994752564138
132 -1.3463968515384828
133 -0.4487989505128276
134 -0.4487989505128276
135 -1.3463968515384828
136 -2.243994752564138
137 -3.141592653589793
138 2.243994752564138
139 1.3463968515384828
140 0.4487989505128276
J100 2	#leg[6].lag
57 1
58 -1
G0 1	#mass
60 1
