"""How the estimators' equations are solved, and how a solution's error is bounded."""
