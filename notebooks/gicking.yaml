# One kinesin against one dynein (with dynactin and BicD2), as in chapter 21.
#     motorlib sweep -f gicking.yaml --force-range -2 2 1 --out sweeps/gicking
#     papermill point.ipynb out.ipynb -f gicking.yaml
#
# The numbers are from Table 1 and the methods of Gicking, Ma, Feng, Jiang, Badieyan, Cianfrocco and Hancock,
# eLife 11:e82228 (2022), doi:10.7554/eLife.82228 (CC BY 4.0). The authors adjusted that table to the measured
# velocities of these pairs, so agreement with those velocities is not a test of it.
#
# The kinesin below is their kinesin-1. For the other two, change these five numbers:
#
#                     kinesin-1   kinesin-2   kinesin-3
#   speed                   586         307         910
#   attachment_rate         100         300         990
#   slowest            -0.04096    -0.07818    -0.02637
#   rate                   0.96        0.76        0.16
#   force                   6.8           3         1.3
#
# `slowest` is -backstep_rate x step_size / |speed|, so that far beyond stall a motor takes only its back steps.

motors:
  - name: Gicking's kinesin
    speed: 586 nm/s
    stall_force: 6 pN
    step_size: 8 nm
    backstep_rate: 3 /s
    diffusivity: 0                  # the steps are the motor's noise
    attachment_rate: 100 /s
    force_velocity: {law: linear, slowest: -0.04096}
    detachment: {law: bell, rate: 0.96 /s, force: 6.8 pN}
    tether: {law: hookean, stiffness: 0.2 pN/nm}

  - name: Gicking's dynein
    speed: -360 nm/s                # the table also gives a forward rate of 60 /s, which would mean 440 nm/s
    stall_force: 3.6 pN
    step_size: 8 nm                 # assumed: the article states it for the kinesins only
    backstep_rate: 5 /s
    diffusivity: 0
    attachment_rate: 5 /s
    force_velocity: {law: linear, slowest: -0.11111}
    detachment: {law: constant, rate: 0.1 /s}
    tether: {law: hookean, stiffness: 0.2 pN/nm}

trap_force: 0 pN
max_time: 50 s                      # as in their simulation
n_runs: 200
