"""The paper's models in Pyomo. Run this file to write each as .nl, .col and .row, here or in a folder that you name."""

import math
import sys
from itertools import combinations
from pathlib import Path

import pyomo.environ as pyo


def _box(*bounds: tuple[float, float]) -> pyo.Var:
    """Variables numbered from 1, each with its own bounds."""
    return pyo.Var(range(1, len(bounds) + 1), bounds=dict(enumerate(bounds, 1)))


def _constrain(m: pyo.ConcreteModel, **rows: object) -> None:
    for name, relation in rows.items():
        m.add_component(name, pyo.Constraint(expr=relation))


def _process_synthesis() -> pyo.ConcreteModel:
    """Duran and Grossmann's choice among three processes, without its objective."""
    m = pyo.ConcreteModel()
    m.x = x = _box((0, 2), (0, 2), (0, 1))
    m.y = y = pyo.Var([1, 2, 3], domain=pyo.Binary)
    first, second = pyo.log(x[2] + 1), pyo.log(x[1] - x[2] + 1)
    _constrain(
        m,
        g1=0.8 * first + 0.96 * second - 0.8 * x[3] >= 0,
        g2=first + 1.2 * second - x[3] - 2 * y[3] >= -2,
        split=x[2] <= x[1],
        first_built=x[2] <= 2 * y[1],
        second_built=x[1] - x[2] <= 2 * y[2],
        one_of_two=y[1] + y[2] <= 1,
    )
    return m


def demo() -> pyo.ConcreteModel:
    """The paper's worked example."""
    m = _process_synthesis()
    m.cost = pyo.Objective(expr=10 * m.x[1] - 17 * m.x[3] - 5 * m.y[1] + 6 * m.y[2] + 8 * m.y[3])
    return m


def synthes1() -> pyo.ConcreteModel:
    """The paper's "minlp"."""
    m = _process_synthesis()
    revenue = 7 * m.x[3] + 18 * pyo.log(m.x[2] + 1) + 19.2 * pyo.log(m.x[1] - m.x[2] + 1)
    m.cost = pyo.Objective(expr=10 + 5 * m.y[1] + 6 * m.y[2] + 8 * m.y[3] + 10 * m.x[1] - revenue)
    return m


def pool1() -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.x = x = _box((0, 10), (3, 20), (1, 2), (2, 4), (0, 10), (0, 201), (0, 100))
    _constrain(
        m,
        g1=x[3] ** 2 - x[4] ** 2 <= 12,
        g2=x[1] ** 2 - x[2] ** 2 + x[4] ** 2 >= 3,
        g3=x[1] ** 2 + x[2] ** 2 - x[4] ** 2 <= 100,
        g4=x[4] - x[6] ** 2 + 4 * x[7] ** 2 <= 0,
        l1=x[1] + x[2] - 5 * x[3] + 2 * x[4] >= 10,
        l2=x[1] - x[2] + 5 * x[3] - 2 * x[4] <= 20,
    )
    m.cost = pyo.Objective(expr=6 * x[1] + 16 * x[2] - 9 * x[3] - 10 * x[4])
    return m


def st_e01() -> pyo.ConcreteModel:
    """The paper's "nlp1"."""
    m = pyo.ConcreteModel()
    m.x = x = _box((0, 6), (0, 4))
    _constrain(m, area=x[1] * x[2] <= 4)
    m.cost = pyo.Objective(expr=-x[1] - x[2])
    return m


def st_e02() -> pyo.ConcreteModel:
    """The paper's "nlp2": two pumps in parallel, which meet one head."""
    m = pyo.ConcreteModel()
    m.flow = flow = _box((0, 9.422), (0, 5.9023))
    m.head = pyo.Var(bounds=(0, 267.417085245))
    _constrain(
        m,
        pump1=m.head - 30 * flow[1] + 6 * flow[1] ** 2 == 250,
        pump2=m.head - 20 * flow[2] + 12 * flow[2] ** 2 == 300,
        pipe=m.head - 0.5 * (flow[1] + flow[2]) ** 2 == 150,
    )
    m.cost = pyo.Objective(expr=m.head)
    return m


def st_e03() -> pyo.ConcreteModel:
    """The paper's "nlp3": an alkylation plant."""
    m = pyo.ConcreteModel()
    bounds = {"olefin": (1, 2000), "recycle": (1, 16000), "acid": (0, 120), "alkylate": (1, 5000), "makeup": (0, 2000)}
    bounds |= {"strength": (85, 93), "octane": (90, 95), "ratio": (3, 12), "dilution": (1.2, 4), "f4": (145, 162)}
    for name, ends in bounds.items():
        m.add_component(name, pyo.Var(bounds=ends))
    _constrain(
        m,
        volume=m.olefin + m.makeup == 1.22 * m.alkylate,
        dilution_fit=m.dilution + 0.222 * m.f4 == 35.82,
        f4_fit=3 * m.octane - m.f4 == 133,
        octane_fit=m.octane - 1.098 * m.ratio + 0.038 * m.ratio**2 - 0.325 * m.strength == 57.425,
        acid_balance=m.strength * (m.alkylate * m.dilution + 1000 * m.acid) == 98000 * m.acid,
        isobutane=m.recycle + m.makeup == m.olefin * m.ratio,
        yield_fit=m.alkylate <= m.olefin * (1.12 + 0.13167 * m.ratio - 0.00667 * m.ratio**2),
    )
    feed = 5.04 * m.olefin + 0.035 * m.recycle + 10 * m.acid + 3.36 * m.makeup
    m.cost = pyo.Objective(expr=feed - 0.063 * m.alkylate * m.octane)
    return m


def speed_reducer() -> pyo.ConcreteModel:
    """Golinski's gearbox: face width, tooth module, teeth, then the lengths and diameters of the two shafts."""
    m = pyo.ConcreteModel()
    m.x = x = _box((2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5))
    x[3].domain = pyo.Integers
    width, module, teeth, length1, length2, shaft1, shaft2 = x.values()
    _constrain(
        m,
        g1=width * module**2 * teeth >= 27,
        g2=width * module**2 * teeth**2 >= 397.5,
        g3=module * teeth * shaft1**4 / length1**3 >= 1.93,
        g4=module * teeth * shaft2**4 / length2**3 >= 1.93,
        g5=110 * shaft1**3 - pyo.sqrt((745 * length1 / (module * teeth)) ** 2 + 16.9e6) >= 0,
        g6=85 * shaft2**3 - pyo.sqrt((745 * length2 / (module * teeth)) ** 2 + 157.5e6) >= 0,
        g7=module * teeth <= 40,
        l1=width >= 5 * module,
        l2=width <= 12 * module,
        l3=length1 - 1.5 * shaft1 >= 1.9,
        l4=length2 - 1.1 * shaft2 >= 1.9,
    )
    gears = 0.7854 * width * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    shafts = sum(
        7.477 * d**3 - 1.5079 * width * d**2 + 0.7854 * length * d**2
        for length, d in ((length1, shaft1), (length2, shaft2))
    )
    m.weight = pyo.Objective(expr=gears + shafts)
    return m


def himmel16() -> pyo.ConcreteModel:
    """Six points at most 1 apart, with the largest signed area. As in MINLPLib, its negative is minimised."""
    m, corners = pyo.ConcreteModel(), range(1, 7)
    m.x = x = pyo.Var(corners, initialize={2: 0.5, 3: 0.5, 4: 0.5})
    m.y = y = pyo.Var(corners, initialize={3: 0.4, 4: 0.8, 5: 0.8, 6: 0.4})
    m.area = pyo.Var(corners)
    for pinned in (x[1], y[1], y[2]):
        pinned.bounds = 0, 0
    m.apart = pyo.Constraint(
        list(combinations(corners, 2)), rule=lambda _, i, j: (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 <= 1
    )
    m.triangle = pyo.Constraint(corners, rule=lambda m, i: m.area[i] == (x[i] * y[i % 6 + 1] - y[i] * x[i % 6 + 1]) / 2)
    m.cost = pyo.Objective(expr=-sum(m.area.values()))
    return m


def pointpack08() -> pyo.ConcreteModel:
    """Eight points in the unit square, as far apart as possible. The separation is a squared distance."""
    m, points = pyo.ConcreteModel(), range(1, 9)
    m.x = x = pyo.Var(points, bounds=lambda _, i: (0.5 if i <= 4 else 0, 1))
    m.y = y = pyo.Var(points, bounds=(0, 1))
    m.separation = pyo.Var()
    m.apart = pyo.Constraint(
        list(combinations(points, 2)), rule=lambda m, i, j: m.separation <= (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2
    )
    m.leftwards = pyo.Constraint(points[:-1], rule=lambda _, i: x[i + 1] <= x[i])  # these two break symmetries
    _constrain(m, downwards=y[2] <= y[1])
    m.spread = pyo.Objective(expr=m.separation, sense=pyo.maximize)
    return m


# On-orbit servicing, in metres, seconds and kilograms.
GRAVITY, CLIENT_RADIUS, RADIUS_RANGE, EXHAUST_SPEED = 3.986e14, 6_378_137.0 + 780e3, 20e3, 230 * 9.81
DRY_MASS, MOST_MASS, DEADLINE = 500, 2000, 0.35 * 365 * 86400
FUEL_NEEDED = dict(enumerate([177.4, 189.5, 159.2, 196.0, 158.2, 169.6, 132.9], 1))


def _period(radius):
    return 2 * math.pi * pyo.sqrt(radius**3 / GRAVITY)


def _mass_ratio(radius):
    """Before over after, for a Hohmann burn between the clients' orbit and this one, up or down: the larger of two."""
    own, clients = (
        pyo.sqrt(GRAVITY / here) * (pyo.sqrt(2 * there / (here + there)) - 1) / EXHAUST_SPEED
        for here, there in ((radius, CLIENT_RADIUS), (CLIENT_RADIUS, radius))
    )
    pairs = (pyo.exp(own), pyo.exp(clients)), (pyo.exp(-own), pyo.exp(-clients))
    return [(a + b + abs(a - b)) / 2 for a, b in pairs]


def _leg(leg: pyo.Block, k: int) -> None:
    """From stop k to the next: into a phasing orbit, some revolutions there, and back."""
    m, low, high = leg.model(), CLIENT_RADIUS - RADIUS_RANGE, CLIENT_RADIUS + RADIUS_RANGE
    client_period = _period(CLIENT_RADIUS)
    most_drift = _period(high) - client_period
    leg.radius = pyo.Var(bounds=(low, high))
    leg.period = pyo.Var(bounds=(_period(low), _period(high)))
    leg.drift = pyo.Var(bounds=(-most_drift, most_drift))
    leg.anomaly = pyo.Var(bounds=(-math.pi, math.pi))
    leg.transfer_time = pyo.Var(bounds=(0, _period((CLIENT_RADIUS + high) / 2)))
    leg.time = pyo.Var(bounds=(0, None))
    leg.revolutions = pyo.Var(bounds=(50, 500))
    leg.entry_ratio, leg.exit_ratio = pyo.Var(bounds=(1, 1.0025)), pyo.Var(bounds=(1, 1.0025))
    leg.mass = pyo.Var(range(1, 6), bounds=(DRY_MASS, MOST_MASS))

    count = len(FUEL_NEEDED)
    angle = {j: math.pi * (2 * j - 1 - 2 * count * (2 * j - 1 > count)) / count for j in FUEL_NEEDED}  # in (−π, π]
    entry, leaving = _mass_ratio(leg.radius)
    _constrain(
        leg,
        angle=leg.anomaly == sum(angle[j] * (m.serves[k + 1, j] - m.serves[k, j]) for j in FUEL_NEEDED),
        entry_burn=leg.entry_ratio == entry,
        exit_burn=leg.exit_ratio == leaving,
        orbit=leg.period == _period(leg.radius),
        lag=leg.period - leg.drift == client_period,
        transfer=leg.transfer_time == _period((CLIENT_RADIUS + leg.radius) / 2),
        phasing=leg.revolutions * leg.drift == client_period * leg.anomaly,
        duration=leg.time == leg.transfer_time + leg.revolutions * leg.period,
    )
    ratios = leg.entry_ratio, leg.exit_ratio, leg.exit_ratio, leg.entry_ratio
    leg.burn = pyo.Constraint(range(1, 5), rule=lambda _, i: leg.mass[i] == ratios[i - 1] * leg.mass[i + 1])


def oos() -> pyo.ConcreteModel:
    """The lightest servicer that refuels seven satellites in time, in any order.

    It departs from the paper's appendix twice, and so reproduces the paper's result: a period has the cube of the
    radius, and the clients' angles allow the published schedule.
    """
    m, stops = pyo.ConcreteModel(), list(FUEL_NEEDED)
    m.serves = pyo.Var(stops, stops, domain=pyo.Binary)  # by stop and client
    m.fuel = pyo.Var(stops, bounds=(min(FUEL_NEEDED.values()), max(FUEL_NEEDED.values())))
    m.wet_mass = pyo.Var(bounds=(DRY_MASS, MOST_MASS))
    m.stop = pyo.Constraint(stops, rule=lambda m, k: sum(m.serves[k, :]) == 1)
    m.client = pyo.Constraint(stops, rule=lambda m, j: sum(m.serves[:, j]) == 1)
    m.refuel = pyo.Constraint(stops, rule=lambda m, k: m.fuel[k] == sum(FUEL_NEEDED[j] * m.serves[k, j] for j in stops))
    m.leg = pyo.Block(stops[:-1], rule=_leg)
    arriving = [m.wet_mass, *(leg.mass[5] for leg in m.leg.values())]
    leaving = [*(leg.mass[1] for leg in m.leg.values()), DRY_MASS]
    m.handover = pyo.Constraint(stops, rule=lambda m, k: arriving[k - 1] - m.fuel[k] == leaving[k - 1])
    _constrain(m, deadline=sum(leg.time for leg in m.leg.values()) <= DEADLINE)
    m.mass = pyo.Objective(expr=m.wet_mass)
    return m


MODELS = (demo, synthes1, pool1, st_e01, st_e02, st_e03, speed_reducer, himmel16, pointpack08, oos)


def write_models(folder: Path) -> None:
    for state in MODELS:
        model = state()
        model.name = state.__name__
        model.write(str(folder / f"{model.name}.nl"), io_options={"symbolic_solver_labels": True})


if __name__ == "__main__":
    write_models(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
