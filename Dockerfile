# Any Debian-based image with Node.js 20.19 or later and npm will do.
ARG BASE=node:26-slim

FROM ${BASE} AS build
WORKDIR /opt/mollydb
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts scripts
COPY schema schema
COPY console console
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${BASE}
# git and ssh are for git storages. tini passes signals on, and reaps the processes that git leaves.
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates git openssh-client tini \
 && rm -rf /var/lib/apt/lists/* \
 && { getent passwd 1000 >/dev/null || useradd --uid 1000 --user-group --create-home mollydb; } \
 && install -d -o 1000 -g 1000 /var/mollydb /var/mollydb/data /var/lib/mollydb \
 && ln -s /opt/mollydb/dist/cli/main.js /usr/local/bin/mollydb
COPY --from=build /opt/mollydb/node_modules /opt/mollydb/node_modules
COPY --from=build /opt/mollydb/dist /opt/mollydb/dist
COPY package.json docker/healthcheck.mjs /opt/mollydb/
COPY schema /opt/mollydb/schema

# The working directory is the root for storages. State lies outside it, where no storage can reach.
WORKDIR /var/mollydb
ENV NODE_ENV=production MOLLYDB_HOST=0.0.0.0 MOLLYDB_DATA=/var/lib/mollydb/state
USER 1000:1000
VOLUME /var/lib/mollydb
EXPOSE 9090
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["node", "/opt/mollydb/healthcheck.mjs"]
ENTRYPOINT ["tini", "-s", "--", "mollydb"]
CMD ["serve"]
