"""From a species, and any habitat that has been measured, to the tables of the population models."""

from crithab.assessment.steps import assess, assess_alone

__all__ = ["assess", "assess_alone"]
