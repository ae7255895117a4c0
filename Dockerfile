FROM python:3.11-slim

# numba's cache holds only for the processor it was compiled for. Another processor compiles once more at
# start, so the folder stays writable.
ENV NUMBA_CACHE_DIR=/var/cache/isorisk \
    ISORISK_STORE=/data \
    ISORISK_HOST=0.0.0.0 \
    ISORISK_PORT=8000

COPY . /src
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[postgres,cluster,dicom]" \
    && useradd --uid 10001 --create-home isorisk \
    && install -d -o isorisk -m 700 /data /backups "$NUMBA_CACHE_DIR"

USER 10001
WORKDIR /home/isorisk
RUN python -m isorisk.service.precompile

VOLUME /data
EXPOSE 8000
# The certificate names the public host and not 127.0.0.1, so this check does not verify it.
HEALTHCHECK --interval=30s --timeout=5s --start-period=120s \
    CMD ["python", "-c", "import http.client as h, os, ssl, sys; at = '127.0.0.1', int(os.environ['ISORISK_PORT']); c = h.HTTPSConnection(*at, context=ssl._create_unverified_context()) if os.environ.get('ISORISK_TLS_KEY') else h.HTTPConnection(*at); c.request('GET', '/api/v1/ready'); sys.exit(c.getresponse().status != 200)"]

ENTRYPOINT ["isorisk"]
CMD ["serve"]
