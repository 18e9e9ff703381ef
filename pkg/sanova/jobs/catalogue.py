"""Every command, in the order in which `sanova --help` lists them."""

from sanova.errors import require_choice
from sanova.jobs.commands import array, bayes, classical, clusters, collapse, rates, smooth, validate
from sanova.jobs.commands import map as maps
from sanova.jobs.job import Command

_ALL = (
    maps.demo,
    rates.rates,
    rates.direct,
    maps.map_,
    clusters.indirect,
    clusters.scan,
    classical.anova,
    classical.manova,
    classical.tukey,
    classical.means,
    classical.welch,
    bayes.bayes,
    array.array,
    smooth.smooth,
    collapse.collapse,
    validate.validate,
)
COMMANDS = {command.name: command for command in _ALL}


def find_command(name: object) -> Command:
    require_choice("command", name, COMMANDS)
    return COMMANDS[str(name)]
