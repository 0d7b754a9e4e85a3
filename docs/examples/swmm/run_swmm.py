"""Run EPA SWMM on the input file in this folder."""

from swmm.toolkit import solver

solver.swmm_run("catchment.inp", "catchment.rpt", "catchment.out")
