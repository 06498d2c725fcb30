#!/usr/bin/env bash
# Builds and runs the image with no container engine and no registry. Needs root, Debian, buildah and debootstrap.
# The base is a stand-in: a minimal Debian with this machine's Node.js, and its settings for apt and npm.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
server=
trap '[ -z "$server" ] || kill "$server" 2>/dev/null; rm -rf --one-file-system "$work"' EXIT
export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker
buildah() { command buildah --root "$work/store" --runroot "$work/run" --storage-driver vfs "$@"; }

suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $suite" 'Created-By: Packages' | sed -n 1p)
debootstrap --variant=minbase --include=ca-certificates,libstdc++6 "$suite" "$work/base" "$mirror" >"$work/log"
cp "$(readlink -f "$(command -v node)")" "$work/base/usr/local/bin/"
cp -r "$(dirname "$(readlink -f "$(command -v npm)")")/.." "$work/base/usr/local/lib/npm"
ln -s ../lib/npm/bin/npm-cli.js "$work/base/usr/local/bin/npm"
cp -r /etc/apt/apt.conf.d "$work/base/etc/apt/"
cp -r /usr/local/share/ca-certificates "$work/base/usr/local/share/"
cp /etc/ssl/certs/ca-certificates.crt "$work/base/etc/ssl/certs/"
printf 'registry=%s\ncafile=/etc/ssl/certs/ca-certificates.crt\n' "$(npm config get registry)" >"$work/base/root/.npmrc"
base=$(buildah from scratch)
buildah add --quiet "$base" "$work/base" / >>"$work/log"
buildah commit --quiet --rm "$base" localhost/stand-in >>"$work/log"
buildah bud --pull-never --build-arg BASE=localhost/stand-in --tag localhost/mollydb . >>"$work/log"

container=$(buildah from --pull-never localhost/mollydb)
port=$(node -e 'const probe = net.createServer().listen(0, () => { console.log(String(probe.address().port)); probe.close(); })')
install -d -o 1000 -g 1000 "$work/data"
echo 'port: 1' >"$work/data/app.yml"
configured() { buildah inspect --type image --format "{{range .Docker.Config.$1}}{{.}} {{end}}" localhost/mollydb; }
inside() { buildah run --env "MOLLYDB_PORT=$port" -v "$work/data:/var/mollydb/data" "$@"; }
await() { for _ in $(seq 300); do if "$@" >/dev/null 2>&1; then return; fi; sleep 0.1; done; echo "timed out: $*" >&2; return 1; }
start() {
  : >"$work/output"
  # The shell tells its process id, which the entry point then takes over.
  inside "$@" "$container" -- sh -c "echo \$\$ >/var/mollydb/data/.pid; exec $(configured Entrypoint) $(configured Cmd)" >"$work/output" 2>&1 &
  runner=$!
  await grep 'is ready at' "$work/output"
  server=$(cat "$work/data/.pid")
}
stop() { kill -TERM "$server"; server=; wait "$runner"; }
ask() { curl -sS "http://127.0.0.1:$port/graphql" -H "Authorization: Bearer $1" -H 'Content-Type: application/graphql' -d "$2"; }
serves() { [[ $(ask "$1" '{ property(path: "mollydb://s/app?key=port") { value } }') == *"$2"* ]]; }
passed() { echo "ok: $1"; }

start
token=$(grep -o 'molly_[A-Za-z0-9_-]*' "$work/output")
[ "$(stat -c %u "/proc/$server")" = 1000 ]; passed 'runs as user 1000'
read -ra check <<<"$(configured Healthcheck.Test)"
inside "$container" -- "${check[@]:1}"; passed 'the health check passes'
serves wrong UNAUTHENTICATED; passed 'prints a token, and needs it'
ask "$token" 'mutation { register(name: "s", path: "/var/mollydb/data") { len } }' >/dev/null
echo 'port: 2' >"$work/data/app.yml"
await serves "$token" '"2"'; passed 'registers a mounted directory, and sees an edit'
curl -fsS "http://127.0.0.1:$port/ui/" | grep '<script' >/dev/null; passed 'serves the console'
inside "$container" -- git --version >/dev/null; passed 'has git'
stop; passed 'exits with 0 on SIGTERM'
if inside "$container" -- "${check[@]:1}" 2>/dev/null; then exit 1; fi; passed 'the health check then fails'
start
if grep -q molly_ "$work/output"; then exit 1; fi
serves "$token" '"2"'; passed 'keeps its state and its token, which it does not print again'
stop
start --env MOLLYDB_NO_AUTH=true
serves none '"2"'; passed 'is open with MOLLYDB_NO_AUTH=true'
stop
