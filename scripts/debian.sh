# Debian's packages, for the scripts that source this.

# Installs those that are missing.
install_packages() {
  local missing=() name as_root
  for name in "$@"; do
    dpkg-query -W -f='${Status}' "$name" 2>/dev/null | grep -q 'ok installed' || missing+=("$name")
  done
  ((${#missing[@]})) || return 0
  as_root=$( ((EUID)) && echo sudo || true)
  $as_root apt-get update -qq
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# unpack_packages <release> <folder> <package>...: unpacks packages of either architecture, and installs nothing.
unpack_packages() {
  local release=$1 folder=$2 work deb
  shift 2
  work=$(mktemp -d)
  mkdir -p "$work"/{lists/partial,cache,sources} "$folder"
  # The system's own mirror, with the release changed.
  apt-get indextargets --format '$(REPO_URI) $(RELEASE)' 'Origin: Debian' 'Created-By: Packages' | sort -u |
    sed -E "s/^(\S+) [a-z]+/deb \1 $release/; s/$/ main/" | grep -v backports >"$work/sources/debian.list"
  local apt=(apt-get -qq -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work/cache" -o Dir::Etc::SourceList=/dev/null
    -o "Dir::Etc::SourceParts=$work/sources" -o APT::Architectures::=amd64 -o APT::Architectures::=arm64 -o APT::Sandbox::User=root)
  "${apt[@]}" update
  (cd "$work" && "${apt[@]}" download "$@")
  for deb in "$work"/*.deb; do dpkg -x "$deb" "$folder"; done
  rm -rf "$work"
}
