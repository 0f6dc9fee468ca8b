"""The public interface. lazy_loader reads this list at run time."""

from .ampl_runner.client import ampl as ampl
from .ampl_runner.client import ampl_notebook as ampl_notebook
from .ampl_runner.launch import run_script as run_script
from .ampl_runner.outputs import copy_scripts as copy_scripts
from .errors import EmcaError as EmcaError
from .errors import InputError as InputError
from .exporting.export import export as export
from .formats.dat_reader import read as read
from .formats.dat_writer import write as write
from .formats.solution_json import read_solution as read_solution
from .generator.build import generate as generate
from .importing.network import import_network as import_network
from .pipeline.model_run import solve_model as solve_model
from .pipeline.result import Result as Result
from .pipeline.run import solve as solve
from .plots.explorer import explore as explore
from .plots.maps import plot as plot
from .problem.check import check as check
from .problem.instance import Instance as Instance
from .problem.solution import Solution as Solution
from .problem.solution import Station as Station
from .study.chapter6.reproduction import reproduce as reproduce
from .study.comparison.comparing import compare as compare
from .study.comparison.figures import plot_comparison as plot_comparison
from .study.tradeoff import tradeoff as tradeoff
