%YAML 1.2
---
# A made-up locomotive and three coaches as railtoolkit rolling stock. Every figure is assumed.
schema: https://railtoolkit.org/schema/rolling-stock.json
schema_version: "2022.05"
trains:
  - id: push-pull
    name: Push-pull train
    formation: [locomotive, coach, coach, coach]
vehicles:
  - id: locomotive
    name: Locomotive
    vehicle_type: traction unit
    length: 18 # m
    mass: 80 # t
    mass_traction: 80 # t
    speed_limit: 140 # km/h
    a_braking: -0.5 # m/s²
    rotation_mass: 1.1
    base_resistance: 2.5 # ‰
    air_resistance: 5 # ‰
    tractive_effort: [[0, 200000], [50, 180000], [70, 130000], [100, 90000], [140, 64000]] # km/h and N
  - id: coach
    name: Coach
    vehicle_type: passenger
    length: 26
    mass: 40
    load_limit: 6 # t
    speed_limit: 160
    rotation_mass: 1.05
    base_resistance: 1.5
    rolling_resistance: 0.5
    air_resistance: 3
