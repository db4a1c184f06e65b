FROM python:3.11-slim

ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONUNBUFFERED=1

# The dependencies come first, so that a change to the code does not install them again.
COPY requirements.txt /src/
RUN pip install --requirement /src/requirements.txt

COPY pyproject.toml README.md LICENSE /src/
COPY examples /src/examples
COPY libs /src/libs
COPY services /src/services
RUN pip install --no-deps /src

RUN useradd --create-home --uid 10001 switchsynth \
    && install --directory --owner switchsynth --mode 700 /data
USER 10001
WORKDIR /home/switchsynth

EXPOSE 8000
ENTRYPOINT ["switchsynth"]
# Everything in one container. It refuses to start without SWITCHSYNTH_API_KEYS; mount a volume on /data.
CMD ["serve", "--host", "0.0.0.0", "--data", "/data"]
