# No service publishes a port: whoever reaches a scheduler can run code on the cluster.
x-common: &common
  image: matchsieve:0.1.0
  user: ${MATCHSIEVE_USER:-10001:10001}
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes:
    - ${MATCHSIEVE_DATA:-./data}:/data
    - kernels:/cache
  environment:
    DASK_SCHEDULER_ADDRESS: tcp://scheduler:8786
    # Passed on from your shell, where set.
    AWS_ACCESS_KEY_ID:
    AWS_SECRET_ACCESS_KEY:
    AWS_SESSION_TOKEN:
    AWS_DEFAULT_REGION:
    AWS_ENDPOINT_URL:

services:
  scheduler:
    <<: *common
    command: dask scheduler --port 8786 --no-dashboard --dashboard-address 127.0.0.1:0
    restart: unless-stopped

  worker:
    <<: *common
    command: >-
      dask worker --nthreads 1 --memory-limit ${MATCHSIEVE_WORKER_MEMORY:-4g}iB
      --no-dashboard --dashboard-address 127.0.0.1:0
    mem_limit: ${MATCHSIEVE_WORKER_MEMORY:-4g}
    deploy:
      replicas: 2
    depends_on: [scheduler]
    # Workers exit cleanly when their scheduler goes, so on-failure would not bring them back.
    restart: unless-stopped

  matchsieve:
    <<: *common
    entrypoint: [matchsieve]
    command: [--help]
    # The profile keeps it out of `up`: it is for `docker compose run`.
    profiles: [client]

volumes:
  kernels:
