# Your own motors. A bare number is in nm, s and pN; or write its unit, as in `0.6 um/s`. The same file serves
#     motorlib sweep -f params.yaml --force-range -10 6 1 --out sweeps/mine
#     motorlib run -f params.yaml
#     papermill point.ipynb out.ipynb -f params.yaml
# Every key is optional, and options on the command line override the file.

trap_force: 2.5            # pN; positive pulls to the minus end, so it hinders kinesin
# trap_stiffness: 0.1      # pN/nm; a stationary trap, whose load grows from trap_force as the cargo moves

motors:                    # each is a preset, a preset with overrides, or a full description
  # - kinesin-2            # or kinesin-1-fitted; `4 x kinesin-2` is four of them

  - preset: kinesin-1
    name: slow kinesin-1
    speed: 600.0
    tether: {stiffness: 0.2}        # without `law`, these override the preset's numbers

  - name: example motor             # illustrative numbers, not measured ones
    speed: 450.0                    # nm/s; negative walks to the minus end
    stall_force: 6.0                # pN
    diffusivity: 900.0              # nm^2/s; half the paper's sigma^2
    attachment_rate: 10.0           # 1/s
    friction: 1.0e-6                # pN s/nm, when detached
    # step_size: 8.0                # nm; in place of the diffusivity, for a motor that takes discrete steps
    force_velocity: sigmoid         # or linear, power, tabulated
    detachment:
      law: bell                     # or constant, double_exponential, exponential_linear, catch_slip, tabulated
      rate: 2.0                     # 1/s
      force: 4.0                    # pN
    tether:
      law: hookean                  # or slack (add rest_length), stiffening, worm_like_chain, tabulated
      stiffness: 0.25               # pN/nm

detachment: own            # each motor's law as above; `constant` swaps in the paper's constant rates
cargo_friction: 1.0e-5     # pN s/nm
thermal_energy: 4.1        # pN nm

n_runs: 2000               # in a sweep, 0 is theory only
seed: 1
# max_time: 5.0            # s; cuts runs off, which large teams need
# peak_window: 20 ms       # in a trap, keeps each run's largest mean force over this time
# start: one               # all (the default), one, or a flag for each motor such as [1, 0]
# observe: cargo           # run lengths end at the cargo instead of the tracking variable
# methods: [finite_rate, unreduced]   # the theories of a sweep; by default slow_switching and finite_rate
