# Fitted motors.
#
# parameter         value ± standard error  unit
# speed             656.0 ± 5.2             nm/s
# stall_force       6.14 ± 0.11             pN
# detachment.rate   0.921 ± 0.074           1/s
# detachment.force  2.76 ± 0.20             pN
# AIC = 7398.4.
# Runs: 705, of which 19 cut off.
# Given its time, a length has 1.04 times the theory's variance, and an error of position of 5.6 nm.
motors:
- name: my motor
  speed: 655.9718286075362
  stall_force: 6.13941214938923
  diffusivity: 2000.0
  attachment_rate: 5.0
  friction: 1.0e-06
  detachment: {law: bell, rate: 0.9208511198267284, force: 2.764003473542712}
  tether: {law: hookean, stiffness: 0.25}
  force_velocity: {law: sigmoid, fastest: 1.2, slowest: -0.1}
trap_force: 0.0
cargo_friction: 1.0e-05
thermal_energy: 4.1
observe: tracking
start: all
