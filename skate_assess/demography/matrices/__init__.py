"""Projection matrices: growth rates, elasticities and stages."""
