from ..plans import READOUT_ARGUMENTS, plan  # noqa: F401
