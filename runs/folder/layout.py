"""The names in a run folder and a sweep folder."""

FORMAT = 4

CONFIG = "config.toml"
START = "start.vtp"
REFERENCE = "reference.vtp"
PATTERN = "pattern.npz"
TRACE = "trace.csv"
JOURNAL = "frames.journal"
TRAJECTORY = "trajectory.vtkhdf"
CHECKPOINT = "checkpoint.npz"
PREVIOUS_CHECKPOINT = "checkpoint.previous.npz"
SUMMARY = "summary.json"  # written after every other result: a run that has it is finished
SHAPE = "shape.vtp"
PICTURE = "shape.png"
METASTABLE = "metastable"
MESH_FREE = "mesh_free.vtp"
ANNEALED = "annealed.vtp"
MINIMA = "minima"  # the other counts without the mesh, each named by its count
MINIMA_TABLE = "minima.csv"
MINIMA_PLOT = "minima.png"
RAMP = "ramp"
RAMP_TABLE = "ramp.csv"
RAMP_PLOT = "ramp.png"
ROWS = "rows"
MOVIE = "movie.gif"  # a second experiment has movie2.gif
LOCK = ".lock"

SWEEP_CONFIG = "sweep.toml"
RESULTS = "results.csv"  # an experiment has these two as well
SWEEP_PLOT = "results.png"
CURVES = "experiments.csv"
CURVES_PLOT = "experiments.png"
SHAPE_DIAGRAM = "diagram.png"
JOB_LOGS = "slurm"
