"""Which worker runs which routes."""

from functools import partial

from ehsp.kernels.work import Run
from ehsp.portfolio.engines import ABSTRACTION, DUAL_SEARCH, SEARCH, on_reduced
from ehsp.portfolio.routes import FULL, LIGHT, Route, routes_for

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


def trades(route: Route, run: Run) -> bool:
    return route.engine.trades and not run.certify


def _copy(route: Route, number: int) -> Route:
    return route._replace(seed=route.seed + SEED_STEP * number)


def _weight(routes: list[Route]) -> float:
    return sum(route.weight for route in routes)


def _misfit(route: Route, is_strong: bool, hand: list[Route]) -> tuple[bool, bool, float]:
    """A method tends to make headway on all its routes or on none, so its strong ones go to different workers."""
    has_rival = is_strong and any(other.engine.flag == route.engine.flag for other in hand)
    return has_rival, any(other.simplification != route.simplification for other in hand[:1]), _weight(hand)


def _grouped(routes: list[Route], run: Run, workers: int) -> list[list[Route]]:
    """A strong route that trades runs everywhere."""
    strong = [route for route in routes if route.weight > _weight(routes) / len(routes)]
    common = [route for route in strong if trades(route, run)]
    own = [route for route in routes if route not in common]
    hands: list[list[Route]] = [[] for _ in range(workers)]
    for route in sorted(own, key=lambda route: -route.weight):
        min(hands, key=partial(_misfit, route, route in strong)).append(route)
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
