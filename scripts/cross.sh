#!/usr/bin/env bash
# Builds the optimised binary of each platform that is named, or of all, into target/cross/binaries. It needs Debian or
# one of its kin on x64, with pip. With `--check` first, it only sees that the code compiles.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/debian.sh
work=$PWD/target/cross

declare -A TARGETS=(
  [linux-x64-gnu]=x86_64-unknown-linux-gnu
  [linux-arm64-gnu]=aarch64-unknown-linux-gnu
  [linux-x64-musl]=x86_64-unknown-linux-musl
  [linux-arm64-musl]=aarch64-unknown-linux-musl
  [darwin-x64]=x86_64-apple-darwin
  [darwin-arm64]=aarch64-apple-darwin
  # Microsoft's libraries may not be had here. Node loads a DLL from MinGW just as well.
  [win32-x64-msvc]=x86_64-pc-windows-gnu
)
GLIBC=2.17

is_check=false
if [[ ${1:-} == --check ]]; then is_check=true && shift; fi
(($#)) || set -- "${!TARGETS[@]}"

# Zig is the C compiler and the linker of all but Windows.
mkdir -p "$work/binaries"
[[ -d $work/python ]] || python3 -m pip install -q --target "$work/python" ziglang==0.15.2 cargo-zigbuild==0.24.1
export PYTHONPATH=$work/python PATH=$work/python/bin:$PATH CARGO_TARGET_DIR=$work/build

# Where rustup has no targets to give, Debian's compiler stands in, since it comes with the source of its library.
use_debians_rustc() {
  local root=$work/debian
  if [[ ! -x $root/rustc ]]; then
    local library llvm
    library=$(apt-cache depends libstd-rust-web-dev | grep -om1 'libstd-rust-web-[0-9.]*[0-9]')
    llvm=$(apt-cache depends "$library" | grep -om1 'libllvm[0-9]*')
    unpack_packages bookworm "$root" rustc-web "$library" libstd-rust-web-dev libstd-rust-web-dev:arm64 rust-web-src "$llvm"
    printf '#!/bin/sh\nLD_LIBRARY_PATH="%s" exec "%s" "$@"\n' "$root/usr/lib/x86_64-linux-gnu" "$root/usr/bin/rustc" >"$root/rustc"
    chmod +x "$root/rustc"
  fi
  export RUSTC=$root/rustc
}

build_library() {
  local target=$1 folder=$work/empty libraries part
  libraries=$("$RUSTC" --print target-libdir --target "$target")
  compgen -G "$libraries/libstd-*.rlib" >/dev/null && return
  mkdir -p "$folder/src" "$libraries"
  printf '[package]\nname = "empty"\nedition = "2024"\n[workspace]\n' >"$folder/Cargo.toml"
  : >"$folder/src/lib.rs"
  # The bitcode lets the library take part in link-time optimisation.
  (cd "$folder" && RUSTC_BOOTSTRAP=1 CARGO_TARGET_DIR=target RUSTFLAGS=-Cembed-bitcode=yes cargo build -q --release --target "$target" -Zbuild-std=std,panic_unwind)
  for part in rsbegin rsend; do
    [[ $target == *windows* ]] || break
    RUSTC_BOOTSTRAP=1 "$RUSTC" --target "$target" --emit=obj -o "$libraries/$part.o" "$work"/debian/usr/src/rustc-*/library/rtstartup/$part.rs
  done
  find "$folder/target/$target/release/deps" -name '*.rlib' ! -name 'libempty-*' -exec cp {} "$libraries" \;
}

targets=()
for platform; do targets+=("${TARGETS[$platform]:?there is no such platform}"); done
if [[ -d $work/debian ]] || ! RUSTUP_DOWNLOAD_TIMEOUT=15 timeout "${RUSTUP_PATIENCE:-120}" rustup target add "${targets[@]}"; then
  use_debians_rustc
  for target in "${targets[@]}"; do build_library "$target"; done
fi

for platform; do
  target=${TARGETS[$platform]}
  echo "Building for $platform" >&2
  cargo=(cargo-zigbuild "$($is_check && echo check || echo zigbuild)") wanted=$target
  case $platform in
  *-gnu) wanted+=.$GLIBC library=libpixelbend_node.so ;;
  *-musl) library=libpixelbend_node.so ;;
  darwin-*) library=libpixelbend_node.dylib ;;
  win32-*)
    install_packages gcc-mingw-w64-x86-64-win32
    # napi-build wants this file, though nothing is imported from it.
    [[ -f $work/libnode.dll ]] || x86_64-w64-mingw32-gcc -shared -xc - -o "$work/libnode.dll" <<<'int unused;'
    export LIBNODE_PATH=$work
    cargo=(cargo "$($is_check && echo check || echo build)") library=pixelbend_node.dll
    ;;
  esac
  # Stripping for macOS takes a tool that Debian's compiler lacks, and the library has no debug information anyway.
  strip=$([[ $platform == darwin-* ]] && echo none || echo debuginfo)
  CARGO_PROFILE_RELEASE_STRIP=$strip "${cargo[@]}" -q --locked --release -p pixelbend-node --target "$wanted"
  $is_check || cp "$CARGO_TARGET_DIR/$target/release/$library" "$work/binaries/pixelbend.$platform.node"
done
