%YAML 1.2
---
# A made-up branch line as a railtoolkit running path. Every figure is assumed.
schema: https://railtoolkit.org/schema/running-path.json
schema_version: "2024.07"
paths:
  - id: branch
    description: Branch line
    characteristic_sections: # m, km/h and ‰; a value that is left out stays as it was
      - { position: 0, speed: 60, resistance: 0 }
      - { position: 600, speed: 100 }
      - { position: 1500, resistance: 8 }
      - { position: 3200, speed: 70, resistance: -4 }
      - { position: 3900, speed: 100 }
      - { position: 5400, resistance: 0 }
      - { position: 6000, speed: 100 } # the end
