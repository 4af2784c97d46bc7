# Written for the first release, like the folder beside it. Later releases must open both; never edit them.
trap_force: 2.5
motors:
  - {preset: kinesin-1, name: slack, tether: {law: slack, stiffness: 0.2, rest_length: 20}}
  - name: described
    speed: 450
    stall_force: 6
    diffusivity: 900
    attachment_rate: 10
    force_velocity: linear
    detachment: {law: exponential_linear, rate: 2, force: 4, crossover: 6}
    tether: {law: stiffening, stiffness: 0.25, initial_stiffness: 0.05, length: 20}
n_runs: 60
seed: 3
max_time: 2
start: one
observe: cargo
