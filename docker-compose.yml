services:
  isorisk:
    build: .
    ports:
      # isorisk has no login, so only this machine may reach it.
      - "127.0.0.1:8000:8000"
    environment:
      ISORISK_DEMO: "${ISORISK_DEMO:-true}"
    volumes:
      - store:/data
    cap_drop:
      - ALL
    restart: unless-stopped

volumes:
  store:
