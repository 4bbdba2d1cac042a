"""Which worker runs which configurations."""

from functools import partial

from ehsp.kernels.work import Run
from ehsp.portfolio.configurations import FULL, LIGHT, Configuration, configurations_for
from ehsp.portfolio.engines import ABSTRACTION, DUAL_SEARCH, SEARCH, on_reduced

# These have no share of one core.
SPARE_CONFIGURATIONS = (
    Configuration(LIGHT, ABSTRACTION, 1.5, 1.5, {}),
    Configuration(FULL, SEARCH, 1.5, 1.5, {"dependency_learning": True}),
    Configuration(FULL, on_reduced(DUAL_SEARCH), 1, 1, {}),
)
# Of the workers beyond one a configuration, this share runs configurations with other seeds. The rest take cubes.
SPARE_SHARE = 0.6
SHARING_WEIGHT = 3
# Seeds choose among four settings of the SAT solver, and configurations' own seeds are below this.
SEED_STEP = 5


def shares(configuration: Configuration, run: Run) -> bool:
    return configuration.engine.shares and not run.certify


def _copy(configuration: Configuration, number: int) -> Configuration:
    return configuration._replace(seed=configuration.seed + SEED_STEP * number)


def _weight(configurations: list[Configuration]) -> float:
    return sum(configuration.weight for configuration in configurations)


def _misfit(configuration: Configuration, is_strong: bool, hand: list[Configuration]) -> tuple[bool, bool, float]:
    """A method tends to make progress on all its configurations or on none, so its strong ones go to different workers."""
    has_rival = is_strong and any(other.engine.flag == configuration.engine.flag for other in hand)
    return has_rival, any(other.simplification != configuration.simplification for other in hand[:1]), _weight(hand)


def _grouped(configurations: list[Configuration], run: Run, workers: int) -> list[list[Configuration]]:
    """A strong configuration that shares runs everywhere."""
    strong = [
        configuration
        for configuration in configurations
        if configuration.weight > _weight(configurations) / len(configurations)
    ]
    common = [configuration for configuration in strong if shares(configuration, run)]
    own = [configuration for configuration in configurations if configuration not in common]
    hands: list[list[Configuration]] = [[] for _ in range(workers)]
    for configuration in sorted(own, key=lambda configuration: -configuration.weight):
        min(hands, key=partial(_misfit, configuration, configuration in strong)).append(configuration)
    for number, hand in enumerate(hands):
        cube = _weight(hand) / _weight(own)
        hand += [_copy(configuration, number)._replace(weight=cube * configuration.weight) for configuration in common]
    return hands


def dealt_configurations(run: Run, block_count: int, workers: int) -> list[list[Configuration]]:
    """For the first workers."""
    configurations = configurations_for(run.options, run.certify, block_count)
    if workers < len(configurations):
        return _grouped(configurations, run, workers)
    hands, copies = [[configuration] for configuration in configurations], [1] * len(configurations)
    if run.options.engine == "auto":
        configurations, copies = [*configurations, *SPARE_CONFIGURATIONS], copies + [0] * len(SPARE_CONFIGURATIONS)
    claims = [
        configuration.weight * (SHARING_WEIGHT if shares(configuration, run) else 1) for configuration in configurations
    ]
    for _ in range(round(SPARE_SHARE * (workers - len(hands)))):
        best = max(range(len(configurations)), key=lambda place: claims[place] / (copies[place] + 1))
        hands.append([_copy(configurations[best], copies[best])])
        copies[best] += 1
    return hands
