"""Refinement studies: one problem on finer and finer meshes."""

from orlicz.analysis.study import Study

__all__ = ["Study"]
