"""Which worker runs which routes."""

from ehsp.kernels.work import Run
from ehsp.solving.engines import ABSTRACTION, DUAL_SEARCH, SEARCH, Form, on_reduced
from ehsp.solving.routes import CERTIFIABLE, FULL, LIGHT, Route, routes_for

# These have no share of one core.
SPARE_ROUTES = (
    Route(LIGHT, ABSTRACTION, 1.5, 1.5, {}),
    Route(FULL, SEARCH, 1.5, 1.5, {"dependency_learning": True}),
    Route(FULL, on_reduced(DUAL_SEARCH), 1, 1, {}),
)
# Of the workers beyond one a route, this share runs routes with other seeds. The rest take parts.
SPARE_SHARE = 0.6
TRADING_WEIGHT = 3
# Seeds choose among four settings of the SAT solver, and routes' own seeds are below this.
SEED_STEP = 5
NEIGHBOURS = (LIGHT, FULL, CERTIFIABLE), (Form.POLISHED, Form.REDUCED, Form.CIRCUIT, Form.CLAUSES)


def trades(route: Route, run: Run) -> bool:
    return route.engine.trades and not run.certify


def _copy(route: Route, number: int) -> Route:
    return route._replace(seed=route.seed + SEED_STEP * number)


def _weight(routes: list[Route]) -> float:
    return sum(route.weight for route in routes)


def _grouped(routes: list[Route], run: Run, workers: int) -> list[list[Route]]:
    """Routes that share a simplification or a circuit stay together. A strong one that trades runs everywhere."""
    common = [route for route in routes if trades(route, run) and route.weight > _weight(routes) / len(routes)]
    own = [route for route in routes if route not in common]
    own.sort(key=lambda route: (NEIGHBOURS[0].index(route.simplification), NEIGHBOURS[1].index(route.engine.takes)))
    hands = [[route] for route in own]
    while len(hands) > workers:
        first = min(range(len(hands) - 1), key=lambda place: _weight(hands[place] + hands[place + 1]))
        hands[first] += hands.pop(first + 1)
    for number, hand in enumerate(hands):
        part = _weight(hand) / _weight(own)
        hand += [_copy(route, number)._replace(weight=part * route.weight) for route in common]
    return hands


def dealt_routes(run: Run, block_count: int, workers: int) -> list[list[Route]]:
    """For the first workers."""
    routes = routes_for(run.options, run.certify, block_count)
    if workers < len(routes):
        return _grouped(routes, run, workers)
    hands, copies = [[route] for route in routes], [1] * len(routes)
    if run.options.engine == "auto":
        routes, copies = [*routes, *SPARE_ROUTES], copies + [0] * len(SPARE_ROUTES)
    claims = [route.weight * (TRADING_WEIGHT if trades(route, run) else 1) for route in routes]
    for _ in range(round(SPARE_SHARE * (workers - len(hands)))):
        best = max(range(len(routes)), key=lambda place: claims[place] / (copies[place] + 1))
        hands.append([_copy(routes[best], copies[best])])
        copies[best] += 1
    return hands
