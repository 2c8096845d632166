# One image for the driver, the scheduler and the workers, so that all run the same code.
# From the top of the checkout: docker build --file deploy/Dockerfile --tag asiangrid .
FROM python:3.11-slim

COPY pyproject.toml README.md deploy/constraints.txt /src/
COPY pricing /src/pricing
COPY grids /src/grids
COPY cluster /src/cluster
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[s3,kubernetes]" && rm -rf /src

RUN useradd --create-home --uid 1000 asiangrid && install --directory --owner asiangrid /data
USER 1000
WORKDIR /data

# Kernels are kept for the kind of CPU that builds the image. On another kind, each container compiles what it needs.
ENV ASIANGRID_CACHE_DIR=/home/asiangrid/.cache
RUN asiangrid compile

# No entry point: the Dask operator gives each container its whole command as arguments.
CMD ["asiangrid", "--help"]
