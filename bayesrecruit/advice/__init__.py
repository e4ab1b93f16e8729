"""Reference points, projections and goals. They use a comparison, and are no model."""
