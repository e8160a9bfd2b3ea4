"""The public names. `__init__.py` reads this list, and loads each on first use."""

from torchnorms.base.errors import InputError as InputError
from torchnorms.base.parameters import parameter as parameter
from torchnorms.checking.check import check_game as check_game
from torchnorms.checking.compiling import traced_step as traced_step
from torchnorms.engines.results.lifetimes import Lifetimes as Lifetimes
from torchnorms.engines.results.lifetimes import State as State
from torchnorms.engines.simulate import simulate as simulate
from torchnorms.experiment.api import evaluate as evaluate
from torchnorms.experiment.api import evolve as evolve
from torchnorms.experiment.api import invade as invade
from torchnorms.experiment.api import load as load
from torchnorms.experiment.api import sweep as sweep
from torchnorms.experiment.entry import Entry as Entry
from torchnorms.experiment.invasion.results import Invasion as Invasion
from torchnorms.experiment.invasion.results import InvasionMatrix as InvasionMatrix
from torchnorms.experiment.results import Result as Result
from torchnorms.experiment.sweep.results import Sweep as Sweep
from torchnorms.explanation.measuring import explain as explain
from torchnorms.files.data_files import DataFile as DataFile
from torchnorms.files.maps import Map as Map
from torchnorms.games.game import Game as Game
from torchnorms.games.pasture import Pasture as Pasture
from torchnorms.games.settlement import Settlement as Settlement
from torchnorms.learners.imitation import BestNeighbour as BestNeighbour
from torchnorms.learners.imitation import Fermi as Fermi
from torchnorms.learners.values import Learning as Learning
from torchnorms.learners.values import Softmax as Softmax
from torchnorms.model.day import Day as Day
from torchnorms.model.norm import Norm as Norm
from torchnorms.model.rivals import Rivals as Rivals
from torchnorms.model.sanctioning import Sanctioning as Sanctioning
from torchnorms.model.starts import Normal as Normal
from torchnorms.model.starts import Share as Share
from torchnorms.model.starts import Uniform as Uniform
from torchnorms.model.topology import Network as Network
from torchnorms.model.topology import Torus as Torus
from torchnorms.search.pruning import prune as prune
from torchnorms.search.strategy import Run as Run
from torchnorms.search.strategy import Scores as Scores
from torchnorms.search.strategy import Strategy as Strategy
from torchnorms.search.strategy import Trial as Trial

__version__: str
