# The public names, listed once: type checkers and editors read this file, and so does __init__.py.
# isort: skip_file

from .errors import InputError as InputError

# Counts and calendars
from .data import read as read, Counts as Counts, download as download
from .api.calendar import calendar as calendar

# Models
from .model import load_model as load_model, Model as Model
from .api.simulate import simulate as simulate
from .api.likelihood import likelihood as likelihood

# The main job
from .api.run import fit as fit, forecast as forecast
from .api.results import open_run as open_run, Run as Run, Runs as Runs
from .api.example import example as example
from .api.backtest import backtest as backtest, Backtest as Backtest
from .api.plotting import plot as plot

# Your own forecaster
from .forecasting import Forecaster as Forecaster, Snapshot as Snapshot
from .forecasting import Quantiles as Quantiles, CannotForecast as CannotForecast

# The weekly routine
from .api.weekly import weekly as weekly
from .api.bulletin import Bulletin as Bulletin
from .api.channel import channel as channel
from .api.export import export as export

# Why, and what if
from .api.analyze import analyze as analyze, Analysis as Analysis
from .api.scenarios import scenarios as scenarios, Scenarios as Scenarios
from .api.sweep import sweep as sweep, Sweep as Sweep

# Straight from counts
from .api.indicators import rt as rt, richards as richards, Richards as Richards, fatality as fatality

# Published studies
from .studies import reproduce as reproduce, Study as Study

__version__: str
