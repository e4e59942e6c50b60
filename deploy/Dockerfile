# Any Debian-based image will do that has Python 3.11 or later, with its headers and venv.
ARG BASE=python:3.13-slim

FROM ${BASE} AS build
# The dependencies have a layer of their own, which a change to the code leaves alone.
COPY pyproject.toml /src/
# OMIT: what only `arcnc explain`, plots, HTML reports and some plug-ins need; it would triple the installation.
# PIP_INDEX_URL: a private package index.
ARG OMIT="galois|matplotlib" PIP_INDEX_URL
RUN (command -v cc || (apt-get update && apt-get install --yes --no-install-recommends gcc libc6-dev)) \
    && python3 -m venv /opt/arcnc \
    && python3 -c "import sys, tomllib; [print(d) for d in tomllib.load(sys.stdin.buffer)['project']['dependencies']]" \
        < /src/pyproject.toml | grep -vE "^(${OMIT})[^[:alnum:]]" > /tmp/requirements.txt \
    && /opt/arcnc/bin/pip install --no-cache-dir --requirement /tmp/requirements.txt
COPY . /src
# The install would go on without the C extension, but an image must not.
RUN /opt/arcnc/bin/pip install --no-cache-dir --no-deps /src \
    && /opt/arcnc/bin/python -P -c "import arcnc_net.native._speedups"

FROM ${BASE}
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin arcnc \
    && install --directory --owner arcnc --group arcnc /data /run/arcnc
ENV PATH=/opt/arcnc/bin:$PATH ARCNC_STATUS_DIR=/run/arcnc/status NUMBA_CACHE_DIR=/tmp/numba
USER 10001:10001
WORKDIR /data
HEALTHCHECK --interval=15s --start-period=60s CMD python3 -m arcnc_net.daemon.status ${ARCNC_NODE:+"$ARCNC_NODE"}
ENTRYPOINT ["arcnc"]
COPY --from=build /opt/arcnc /opt/arcnc
