"""Searches at scale: jobs for a workflow, and coincidence between detectors.

`planning` makes a `graph` of jobs, which knows no scheduler, and `condor`, `slurm` and `shell`
each write it in their own form. It may import `pipeline` and every layer below that.
"""

from ..pipeline.coincide import coincidence
from .jobs import Job, plan_jobs

__all__ = ["Job", "coincidence", "plan_jobs"]
