"""From a team to the statistics of its runs, by three theories that share their moment equations and labels."""
