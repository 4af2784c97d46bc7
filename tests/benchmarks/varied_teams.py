"""Seeded teams, drawn widely: what the censuses of labels and the unreduced method's benchmark run on."""

from dataclasses import replace

import numpy as np

import motorlib as ml


def draw(seed):
    """A team of one or two motors under a constant load, an `observe` and a `start`."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def pick(*options):
        weights = np.array([weight for weight, _ in options])
        return options[rng.choice(len(options), p=weights / weights.sum())][1]

    def detachment():
        rate = between(0.2, 20)
        table = rate * np.exp(rng.normal([1.5, 0.7, 0, 0.3, 1, 2], 0.4))
        return pick(
            (2, ml.Constant(rate)),
            (3, ml.Bell(rate, between(1.5, 12))),
            (4, ml.DoubleExponential(between(2, 20), between(0.3, 5), between(5, 20), between(1.5, 6))),
            (1, ml.CatchSlip(rate, between(2, 8), between(0.1, 2), between(2, 8))),
            (1, ml.ExponentialLinear(rate, between(2, 6), between(2, 8))),
            (1, ml.Tabulated((-15, -4, 0, 2, 6, 15), table, "log")),
        )

    def tethers():
        stiffness = between(0.04, 1.0)
        return (
            ml.Hookean(stiffness),
            ml.Slack(between(0.1, 0.6), between(5, 90)),
            ml.Stiffening(between(0.2, 0.8), between(0.01, 0.1), between(10, 50)),
            ml.WormLikeChain(between(0.6, 5), between(30, 120)),
            ml.Tabulated((0, 10, 25, 40), np.cumsum([0, 2, 9, 18]) * stiffness),
        )

    def motor(kind):
        drawn = ml.Motor(
            speed=between(100, 2000),
            stall_force=between(1.5, 9),
            diffusivity=between(100, 8000),
            attachment_rate=between(0.5, 200),
            friction=pick((3, 1e-6), (1, between(1e-7, 1e-3))),
            detachment=detachment(),
            tether=tethers()[kind],
            force_velocity=pick((4, ml.Sigmoid()), (2, ml.Linear()), (1, ml.Power(between(1, 3), rng.uniform(0, 0.2)))),
        )
        return pick(
            (30, drawn),
            (3, replace(drawn, diffusivity=0.0, step_size=pick((3, 8.0), (1, between(4, 36))))),
            (1, replace(drawn, diffusivity=0.0)),
            (1, replace(drawn, speed=0.0)),
        )

    def kinesin(kind):
        preset = pick((1, ml.KINESIN_1), (1, ml.KINESIN_2))
        scaled = {name: getattr(preset, name) * between(0.5, 2) for name in ("speed", "diffusivity", "attachment_rate")}
        return replace(preset, tether=tethers()[kind], **scaled)

    kinds = [(10, 0), (5, 1), (1, 2), (1, 3), (1, 4)]
    make, kind = pick((2, motor), (1, kinesin)), pick(*kinds)
    first, second = make(kind), make(pick((3, kind), (1, pick(*kinds))))
    motors = pick(
        (11, [first, second]), (2, [first, first]), (4, [first, replace(second, speed=-second.speed)]), (3, [first])
    )
    stall = sum(each.stall_force for each in motors)
    load = pick((1, 0.0), (4, rng.uniform(-0.6, 0.7) * stall), (1, rng.uniform(0.7, 1.3) * stall))
    friction = pick((4, 1e-5), (5, between(1e-5, 2e-2)), (1, between(1e-7, 1e-5)))
    start = pick((5, "all"), (1, "one"))
    return ml.Team(motors, load, friction), pick((3, "tracking"), (1, "cargo")), start


def draw_demanding(seed, n_motors, trap=False):
    """A team, an `observe` and a `start` for which a small lag of the cargo can be a large relative error.

    Most motors are slow, quiet or motionless, many tethers are soft, and most teams begin under a load.
    """
    rng = np.random.default_rng([seed, 2])

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def motor():
        if rng.random() < 0.4:
            drawn = (ml.KINESIN_1, ml.KINESIN_2, ml.KINESIN_1_FITTED)[rng.choice(3)]
        else:
            drawn = draw(rng.integers(2**31))[0].motors[-1]
            drawn = replace(drawn, attachment_rate=drawn.attachment_rate**0.7)  # or runs never end
        pace = rng.choice([0.0, between(0.01, 0.3), 1.0], p=[0.2, 0.45, 0.35])
        noise = rng.choice([between(0.003, 0.3), 1.0], p=[0.65, 0.35])
        drawn = replace(drawn, speed=pace * drawn.speed, diffusivity=noise * drawn.diffusivity)
        if n_motors + trap > 3 or rng.random() < 0.5:  # in three dimensions, other tethers take a minute
            drawn = replace(drawn, tether=ml.Hookean(between(0.02, 0.4)))
        elif rng.random() < 0.2:
            drawn = replace(drawn, tether=ml.Slack(between(0.05, 0.3), between(5, 60)))
        if rng.random() < 0.3:
            step_size, backstep_rate = rng.choice([8.0, 8.0, between(4, 24)]), rng.choice([0.0, between(0.5, 60)])
            drawn = replace(drawn, diffusivity=0.0, step_size=step_size, backstep_rate=backstep_rate)
        return drawn

    motors = [motor()] * n_motors if rng.random() < 0.3 else [motor() for _ in range(n_motors)]
    load = rng.choice([0, 1, 1, 1, 1]) * rng.uniform(-6, 5 + 2 * n_motors)
    friction = between(1e-5, 3e-3) if rng.random() < 0.8 else 1e-5
    team = ml.Team(motors, load, friction, trap_stiffness=between(0.005, 0.5) if trap else 0.0)
    return team, str(rng.choice(["tracking", "cargo"])), str(rng.choice(["all", "one"]))
