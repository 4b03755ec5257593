FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY engine engine
COPY app app
COPY volstream volstream
RUN python -m venv /opt/volstream && /opt/volstream/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/volstream /opt/volstream
RUN useradd --system --create-home --uid 10001 volstream \
    && install --directory --owner volstream --mode 700 /data /var/cache/volstream
ENV PATH=/opt/volstream/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/volstream \
    VOLSTREAM_DATA_DIR=/data \
    VOLSTREAM_HOST=0.0.0.0
USER volstream
WORKDIR /home/volstream
# The cache is for the building machine's processor. On another kind, the kernels compile again on first use.
RUN python -m app.precompile
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import os, urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:%s/readyz' % (os.environ.get('VOLSTREAM_PORT') or 8000))"]
ENTRYPOINT ["volstream"]
CMD ["serve"]
