"""Many datasets in one run: in parallel, resumable, with one overview."""

from bayesrecruit.batches.overview import Batch
from bayesrecruit.batches.run import batch

__all__ = ["Batch", "batch"]
