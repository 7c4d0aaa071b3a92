"""Searches at scale: jobs for a workflow, and coincidence between detectors."""

from ..pipeline.coincide import coincidence
from .jobs import Job, plan_jobs

__all__ = ["Job", "coincidence", "plan_jobs"]
