# Limits for passenger cars from Reid et al. (2019), Localization Requirements for Autonomous Vehicles.
#
# Their rate is 1e-8 excursions an hour, far beyond any fleet's data. The period below is one that a fleet can speak
# to; raise it as evidence grows, and watch the extrapolation. Messages need lateral, longitudinal and context.
period: 10000h
limits:
  - { context: freeway, axis: lateral, limit: 0.57, counts: excursions }
  - { context: freeway, axis: longitudinal, limit: 1.40, counts: excursions }
  - { context: local-street, axis: lateral, limit: 0.29, counts: excursions }
  - { context: local-street, axis: longitudinal, limit: 0.29, counts: excursions }
  # Each vehicle by itself, over all its driving.
  - { vehicle: "*", axis: lateral, period: 100h, limit: 0.57, counts: excursions }
  - { vehicle: "*", axis: longitudinal, period: 100h, limit: 1.40, counts: excursions }
