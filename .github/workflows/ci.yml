# The steps of .ci/run, each as a job of its own, and the systems that it leaves out.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  check:
    name: ${{ matrix.command }}
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        command:
          - scripts/test
          - scripts/sanitizers
          - scripts/lint
          - scripts/fuzz --brief
          - scripts/versions
          - scripts/cross windows --compile-only
          - scripts/cross arm64
    container:
      # The layout of the C files is that of this release's clang-format.
      image: debian:12
      # scripts/versions mounts file systems, and scripts/as-user may need a user namespace.
      options: --privileged
    steps:
      # Without git the checkout is a plain archive, and the scripts ask git for the list of files.
      - name: Install git
        run: |
          apt-get -qq update
          apt-get -qq install -y --no-install-recommends git ca-certificates
          git config --system --add safe.directory '*'
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: Configure
        run: |
          . scripts/common.sh
          install_packages "${build_packages[@]}" "${test_packages[@]}" "${lint_packages[@]}"
          [[ "${{ matrix.command }}" != scripts/test ]] || install_packages lintian chromium
          cmake -S . -B "$build" -DSEALSHARK_WERROR=ON
      - name: Run
        run: ${{ matrix.command }}

  # Wireshark 4.2, which no release of Debian has.
  ubuntu:
    name: Ubuntu 24.04
    runs-on: ubuntu-latest
    timeout-minutes: 60
    container:
      image: ubuntu:24.04
      options: --privileged
    steps:
      - name: Install git
        run: |
          apt-get -qq update
          apt-get -qq install -y --no-install-recommends git ca-certificates
          git config --system --add safe.directory '*'
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: Run the README's first command
        run: scripts/try
      - name: Test
        run: |
          cmake -S . -B build -DSEALSHARK_WERROR=ON
          scripts/test
      - name: Install
        run: test/install --throwaway-system
