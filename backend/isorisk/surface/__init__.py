"""The paper's marginal structural model: its families, its replicates and its contours."""
