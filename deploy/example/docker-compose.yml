# Five agents and their coordinator. In this folder, run: docker compose up
services:
  coordinator:
    image: peeropt:example
    pull_policy: build
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
      args:
        BASE_IMAGE: "${PEEROPT_BASE_IMAGE:-python:3.11-slim}"
    command: ["run", "/scenario.toml", "--launcher=manual"]
    volumes: ["./scenario.toml:/scenario.toml:ro,z", "secret:/secret", "runs:/work/runs"]

  agent:
    image: peeropt:example
    pull_policy: never
    command: ["join", "coordinator:5555", "--secret-file=/secret/join", "--slots=1", "--bind=0.0.0.0"]
    depends_on: ["coordinator"]
    volumes: ["secret:/secret:ro"]
    deploy:
      replicas: 5

volumes:
  runs: {}
  # The coordinator makes a new join secret for every run, and it stays in memory.
  secret:
    driver_opts: { type: "tmpfs", device: "tmpfs", o: "uid=10001,mode=700" }
