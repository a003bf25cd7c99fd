"""An exposure of two levels, adjusted for strata that the null model fits freely.

The alternative's basis has both arms of one stratum, the *pivot*, and one arm of each other. The pivot sets
the effect β. Given the pivot and β of every past transition, the *history*, the strata are independent. So
π1 is a mixture of products of one-dimensional densities, and only the history needs simulating.
"""
