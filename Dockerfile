FROM python:3.11-slim

# numba's cache holds only for the processor it was compiled for. Another processor compiles once more at
# start, so the folder stays writable.
ENV NUMBA_CACHE_DIR=/var/cache/isorisk \
    ISORISK_STORE=/data \
    ISORISK_HOST=0.0.0.0 \
    ISORISK_PORT=8000

COPY . /src
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[postgres,cluster]" \
    && useradd --uid 10001 --create-home isorisk \
    && install -d -o isorisk -m 700 /data "$NUMBA_CACHE_DIR"

USER 10001
WORKDIR /home/isorisk
RUN python -m isorisk.service.precompile

VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=5s --start-period=120s \
    CMD ["python", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['ISORISK_PORT'])); c.request('GET', '/api/v1/ready'); sys.exit(c.getresponse().status != 200)"]

ENTRYPOINT ["isorisk"]
CMD ["serve"]
