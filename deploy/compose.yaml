# A scheduler, two workers and a driver on one machine. No port is published.
# DATA is a folder that holds job.toml, and gets surface.zarr:
#   DATA=$PWD OWNER=$(id -u):$(id -g) docker compose --file deploy/compose.yaml up --build --exit-code-from driver
name: asiangrid

x-common: &common
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  user: ${OWNER:-1000:1000}
  environment:
    HOME: /tmp
  volumes:
    - ${DATA:?set DATA to the folder that holds job.toml}:/data

services:
  scheduler:
    <<: *common
    command: [dask, scheduler, --host, 0.0.0.0, --no-dashboard, --dashboard-address, "127.0.0.1:0"]

  worker:
    <<: *common
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    depends_on: [scheduler]
    deploy:
      replicas: 2

  driver:
    <<: *common
    command: [asiangrid, run, /data/job.toml, --out, /data/surface.zarr, --scheduler, "tcp://scheduler:8786"]
    depends_on: [scheduler, worker]
