# Installs what tests/run and bench/run need. Source it with bash, from the repository's root.

# need_packages NAME...: installs those of the Debian packages that are missing.
need_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "no apt-get here; going on as if your system's equivalents of these are installed: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    if [[ $(dpkg-query -W -f '${db:Status-Status} ' "$package" 2>/dev/null) != installed* ]]; then
      missing+=("$package")
    fi
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  echo "installing ${missing[*]}" >&2
  [ "$(id -u)" -eq 0 ] || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq -y --no-install-recommends "${missing[@]}" >&2
}

# need_zig: makes `python3 -m ziglang` the pinned compiler, in a private environment if need be.
need_zig() {
  local version=0.15.2 venv=$PWD/target/venv
  command -v python3 >/dev/null || need_packages python3
  [ "$(python3 -m ziglang version 2>/dev/null)" != $version ] || return 0
  if [ "$("$venv/bin/python3" -m ziglang version 2>/dev/null)" != $version ]; then
    echo "installing ziglang $version into $venv" >&2
    python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
    python3 -m venv --clear "$venv"
    "$venv/bin/python3" -m pip install --quiet "ziglang==$version" >&2
  fi
  export PATH=$venv/bin:$PATH
}
