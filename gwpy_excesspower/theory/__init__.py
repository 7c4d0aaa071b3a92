"""Closed forms from Anderson, Brady, Creighton and Flanagan (2000).

Every function broadcasts over arrays. ``energy`` is the excess power statistic
and ``volume`` is a window's duration times its bandwidth.
"""

from .noise import confidence, false_alarm_probability, threshold, threshold_from_confidence

__all__ = ["confidence", "false_alarm_probability", "threshold", "threshold_from_confidence"]
