# Rough starting values for a fit to example_runs.csv. Whatever is not named in --free keeps its value.
#     motorlib fit data/example_runs.csv -f data/example_start.yaml --free speed stall_force detachment --out fits/example

motors:
  - name: my motor
    speed: 300.0                    # nm/s
    stall_force: 10.0               # pN
    diffusivity: 2000.0             # nm^2/s
    attachment_rate: 5.0            # 1/s; it matters only in a team, so the runs of one motor cannot give it
    detachment: {law: bell, rate: 3.0, force: 1.5}      # 1/s, pN
    tether: {law: hookean, stiffness: 0.25}             # pN/nm
