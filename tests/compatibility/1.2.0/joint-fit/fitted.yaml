# Fitted motors.
#
# parameter                  value ± standard error  unit
# attachment_rate            12.4 ± 4.8              1/s
# detachment.assisting_rate  5.37 ± 0.89             1/s
# AIC = -11.1.
# Experiment 1: The data have no trap_force, so every row was taken to be at the team's 0 pN.
# Experiment 2: The data have no trap_force, so every row was taken to be at the team's 0 pN.
# Experiment 1: Runs: 80, of which 0 cut off.
# Experiment 2: Runs: 80, of which 0 cut off.
motors:
- name: kinesin-2
  speed: 500.0
  stall_force: 7.0
  diffusivity: 750.0
  attachment_rate: 12.414423544913555
  friction: 1.0e-06
  detachment: {law: double_exponential, assisting_rate: 5.369347865538156, hindering_rate: 2.3, assisting_force: 10.249999999999998, hindering_force: 1.952380952380952}
  tether: {law: hookean, stiffness: 0.25}
  force_velocity: {law: sigmoid, fastest: 1.2, slowest: -0.1}
trap_force: 0.0
cargo_friction: 1.0e-05
thermal_energy: 4.1
observe: tracking
start: all
