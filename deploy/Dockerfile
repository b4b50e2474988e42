# One image for the API, the scheduler and the workers. From the project's root:
#   docker build --file deploy/Dockerfile --tag gyresweep:0.1.0 .
FROM python:3.11-slim AS build
RUN python -m venv /opt/gyresweep
WORKDIR /source
COPY pyproject.toml requirements.txt README.md LICENSE ./
COPY api api
COPY examples examples
COPY plugins plugins
COPY service service
COPY solver solver
# Add your own plugin packages to this line, so that the API and the workers have the same ones.
RUN /opt/gyresweep/bin/pip install --no-cache-dir --constraint requirements.txt ".[s3]"

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp gyresweep \
    && install --directory --owner gyresweep --group gyresweep /data /results
COPY --from=build /opt/gyresweep /opt/gyresweep
ENV PATH=/opt/gyresweep/bin:$PATH NUMBA_CACHE_DIR=/tmp/numba
USER 10001:10001
WORKDIR /tmp
EXPOSE 8000
# This refuses to start without GYRESWEEP_TOKEN.
CMD ["gyresweep", "serve", "--host", "0.0.0.0", "--port", "8000", "--data", "/data"]
