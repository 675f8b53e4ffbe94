name: Build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  build:
    name: ${{ matrix.target }}
    runs-on: ${{ matrix.host }}
    strategy:
      fail-fast: false
      matrix:
        include:
          # --use-napi-cross links against glibc 2.17, and not against that of the runner.
          - { target: x86_64-unknown-linux-gnu, host: ubuntu-24.04, flags: --use-napi-cross }
          - { target: aarch64-unknown-linux-gnu, host: ubuntu-24.04-arm, flags: --use-napi-cross }
          - { target: x86_64-unknown-linux-musl, host: ubuntu-24.04, alpine: true }
          - { target: aarch64-unknown-linux-musl, host: ubuntu-24.04-arm, alpine: true }
          - { target: x86_64-apple-darwin, host: macos-15-intel }
          - { target: aarch64-apple-darwin, host: macos-15 }
          - { target: x86_64-pc-windows-msvc, host: windows-2025 }
    steps:
      - uses: actions/checkout@v5
      - if: ${{ !matrix.alpine }}
        uses: actions/setup-node@v5
        with: { node-version: 20, package-manager-cache: false }
      - if: ${{ !matrix.alpine }}
        name: Build and test
        shell: bash
        run: |
          node scripts/build.mjs --target ${{ matrix.target }} ${{ matrix.flags }}
          cargo test --workspace
          npx vitest run
      - if: ${{ matrix.alpine }}
        name: Build and test in Alpine
        run: |
          docker run --rm -v "$PWD:/work" -w /work rust:alpine sh -ec '
            apk add build-base nodejs npm
            npm test'
      - uses: actions/upload-artifact@v4
        with: { name: "${{ matrix.target }}", path: native/*, if-no-files-found: error }

  lint:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with: { node-version: 20, package-manager-cache: false }
      - run: npm run build && npm run lint && npm run typecheck

  # All seven from one machine, as a user's `npm run package -- --all` builds them.
  cross:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with: { node-version: 20, package-manager-cache: false }
      - run: npm run package -- --all
      - run: bash .ci/check-packages && bash .ci/check-installs

  publish:
    if: startsWith(github.ref, 'refs/tags/v')
    needs: [build, lint]
    runs-on: ubuntu-24.04
    permissions: { contents: read, id-token: write }
    steps:
      - uses: actions/checkout@v5
      # Trusted publishing needs the npm of Node 24, and no token.
      - uses: actions/setup-node@v5
        with: { node-version: 24, package-manager-cache: false }
      - uses: actions/download-artifact@v5
        with: { path: native, merge-multiple: true }
      - name: Pack
        run: |
          test "v$(node -p "require('./package.json').version")" = "$GITHUB_REF_NAME"
          npm pkg set repository.type=git "repository.url=git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
          node scripts/build.mjs --no-addon
          node scripts/package.mjs
          bash .ci/check-packages
          bash .ci/check-installs
      - name: Publish the binaries, and then the package that needs them
        run: for tarball in release/registry/pixelbend-[a-z]*.tgz release/registry/pixelbend-[0-9]*.tgz; do npm publish "./$tarball" --access public; done
