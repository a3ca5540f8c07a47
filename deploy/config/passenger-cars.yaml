# Limits for passenger cars from Reid et al. (2019), Localization Requirements for Autonomous Vehicles.
#
# Their rate is 1e-8 excursions an hour, far beyond any fleet's data. The period below is one that a fleet can speak
# to; raise it as evidence grows, and watch the extrapolation. Messages need lateral, longitudinal and context.
period: 10000h
# A car fails when it leaves the box on either axis, so the two share one allowance.
extra-axes:
  - { name: freeway-box, box: { lateral: 0.57, longitudinal: 1.40 } }
  - { name: street-box, box: { lateral: 0.29, longitudinal: 0.29 } }
limits:
  - { context: freeway, axis: freeway-box, limit: 1, counts: excursions }
  - { context: local-street, axis: street-box, limit: 1, counts: excursions }
  # Each vehicle by itself, over all its driving.
  - { vehicle: "*", axis: freeway-box, period: 100h, limit: 1, counts: excursions }
