# shellcheck shell=bash
# Installs what is missing on Debian or Ubuntu. Sourced by the other scripts.

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

is_installed() {
    dpkg-query --show --showformat '${Status}' "$1" 2>/dev/null | grep -q 'ok installed'
}

install_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian or Ubuntu, so make sure yourself that these are installed: $*" >&2
        return
    fi
    local package missing=()
    for package in "$@"; do
        is_installed "$package" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing ${missing[*]}" >&2
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# The folder with the programs of the newest PostgreSQL that has PostGIS. Empty if there is none.
postgres_programs() {
    local folder found=
    while read -r folder; do
        if [ -x "$folder/bin/initdb" ] && [ -f "/usr/share/postgresql/${folder##*/}/extension/postgis.control" ]; then
            found=$folder/bin
        fi
    done < <(printf '%s\n' /usr/lib/postgresql/* | sort -V)
    [ -n "$found" ] || command -v apt-get >/dev/null || found=$(pg_config --bindir)
    echo "$found"
}

install_postgres() {
    [ -z "$(postgres_programs)" ] || return 0
    install_packages postgresql-common
    local major
    major=$(find /usr/lib/postgresql -path '*/bin/initdb' 2>/dev/null | sort -V | tail -n 1 | cut -d / -f 5 || true)
    [ -n "$major" ] || major=$(/usr/share/postgresql-common/supported-versions | tail -n 1)
    install_packages "postgresql-$major" "postgresql-$major-postgis-3" "postgresql-$major-postgis-3-scripts"
}

install_build_tools() {
    install_packages build-essential pkg-config libssl-dev ca-certificates
    PATH=${CARGO_HOME:-$HOME/.cargo}/bin:$PATH
    if ! command -v cargo >/dev/null; then
        echo "Installing Rust with rustup" >&2
        install_packages curl
        curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path
    fi
}
