# Five sensors on a ring, one of them broken, hold their median. See docs/peers.md.
x-sensor: &sensor
  image: peeropt:example
  pull_policy: never
  # Its arguments are its name, its neighbour and its first reading. A real one pipes its sensor in.
  entrypoint:
    - bash
    - -c
    - >-
      test -e readings || echo "$$2" > readings;
      exec peeropt peer --name "$$0" --listen 0.0.0.0:7001 --neighbour "$$1:7001"
      --key-file /key/net.key --set problem.cost=absolute < <(tail -n 1 -f readings)
  volumes: ["key:/key:ro"]
  depends_on:
    keygen: { condition: service_completed_successfully }

services:
  keygen:
    image: peeropt:example
    pull_policy: build
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
      args:
        BASE_IMAGE: "${PEEROPT_BASE_IMAGE:-python:3.11-slim}"
    entrypoint: ["sh", "-c", "test -e runs/net.key || peeropt keygen runs/net.key"]
    # Mounted there, a new volume belongs to the image's user.
    volumes: ["key:/work/runs"]

  a: { <<: *sensor, command: ["a", "b", "20.1"] }
  b: { <<: *sensor, command: ["b", "c", "20.4"] }
  c: { <<: *sensor, command: ["c", "d", "65535"] }
  d: { <<: *sensor, command: ["d", "e", "19.7"] }
  e: { <<: *sensor, command: ["e", "a", "19.9"] }

volumes:
  key: {}
