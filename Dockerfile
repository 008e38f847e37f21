# Any image with `python` 3.11 or newer, its venv module and glibc will do.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS base
# Numba files its cache under the CPU's model, so a kernel compiled for the builder's own would be
# compiled again on any other.
ENV PATH=/opt/riskstream/bin:$PATH \
    NUMBA_CPU_NAME=generic \
    NUMBA_CACHE_DIR=/var/cache/riskstream

FROM base AS build
WORKDIR /src
ENV UV_NO_CACHE=1 UV_COMPILE_BYTECODE=1 VIRTUAL_ENV=/opt/riskstream
RUN python -m venv /opt/uv \
    && /opt/uv/bin/pip install --no-cache-dir uv==0.13.15 \
    && python -m venv --without-pip /opt/riskstream
# As a constraint, the lock file gives the versions and hashes but not the development tools.
COPY pyproject.toml requirements.lock ./
RUN /opt/uv/bin/uv pip install --require-hashes --constraint requirements.lock \
    --requirement pyproject.toml --extra cluster
COPY README.md LICENSE deploy/compile_kernels.py ./
COPY riskstream riskstream
RUN /opt/uv/bin/uv pip install --no-deps . && python -I compile_kernels.py

FROM base
# Through the link, a file mounted in /etc/riskstream keeps its state on the volume by default.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /var/lib/riskstream riskstream \
    && install -d -o riskstream -g riskstream /var/lib/riskstream /var/cache/riskstream \
    && mkdir /etc/riskstream \
    && ln -s /var/lib/riskstream /etc/riskstream/state
COPY --from=build /opt/riskstream /opt/riskstream
# Numba ignores a cache that it cannot write to.
COPY --from=build --chown=10001:10001 /var/cache/riskstream /var/cache/riskstream
COPY deploy/healthcheck.py /opt/riskstream/healthcheck.py
USER 10001:10001
WORKDIR /var/lib/riskstream
VOLUME /var/lib/riskstream
EXPOSE 8080
ENV HEALTHCHECK_URL=http://127.0.0.1:8080/healthz
HEALTHCHECK --interval=15s --timeout=10s --start-period=2m \
    CMD ["python", "-I", "/opt/riskstream/healthcheck.py"]
ENTRYPOINT ["riskstream"]
CMD ["run", "/etc/riskstream/riskstream.toml"]
