motors: [kinesin-1-fitted, kinesin-1-fitted]
n_runs: 20
max_time: 0.2
