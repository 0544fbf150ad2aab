# From the repository's root: docker build -f deploy/Dockerfile -t matchsieve:0.1.0 .
FROM python:3.13.7-slim-bookworm AS base
ENV PATH=/opt/matchsieve/bin:$PATH NUMBA_CACHE_DIR=/opt/matchsieve/kernels

FROM base AS build
WORKDIR /src
ENV PIP_CONSTRAINT=/src/constraints.txt PIP_NO_CACHE_DIR=1 PIP_ONLY_BINARY=:all:
COPY deploy/constraints.txt pyproject.toml README.md ./
COPY pipeline pipeline
COPY workers workers
# Without isolation, because pip does not apply constraints to an isolated build.
RUN python -m venv /opt/matchsieve \
    && /opt/matchsieve/bin/pip install hatchling \
    && /opt/matchsieve/bin/pip install --no-build-isolation '.[s3]'
RUN matchsieve compile

FROM base
COPY --from=build /opt/matchsieve /opt/matchsieve
# Any user may write to /cache, so that a container can run as the owner of the data.
RUN useradd --uid 10001 --user-group --create-home matchsieve \
    && install -d -m 1777 /cache \
    && install -d -o 10001 -g 10001 /data
# For the kernels of another CPU model than the builder's. A volume here hides none of the built ones.
ENV XDG_CACHE_HOME=/cache
# A task's memory cannot be spilled, so a paused worker would stay paused.
ENV DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False \
    DASK_DISTRIBUTED__WORKER__MEMORY__SPILL=False \
    DASK_DISTRIBUTED__WORKER__MEMORY__TARGET=False
# matchsieve retries the casualties of a worker's death itself, and singly.
ENV DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES=0
# By number, so that Kubernetes can check runAsNonRoot.
USER 10001:10001
WORKDIR /data
CMD ["matchsieve", "--help"]
