# A tag such as v0.3.0 becomes a release, if each of its files passes the tests.
name: Release

on:
  push:
    tags: ['v*']

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    name: ${{ matrix.system }}
    runs-on: ubuntu-latest
    timeout-minutes: 120
    strategy:
      matrix:
        include:
          - {system: debian-12, image: 'debian:12'}
          - {system: debian-13, image: 'debian:13'}
          - {system: ubuntu-24.04, image: 'ubuntu:24.04'}
          - {system: windows, image: 'debian:12'}
    container:
      image: ${{ matrix.image }}
      # scripts/as-user may need a user namespace.
      options: --privileged
    steps:
      # Without git the checkout is a plain archive, and the files are dated by the commit.
      - name: Install git
        run: |
          apt-get -qq update
          apt-get -qq install -y --no-install-recommends git ca-certificates
          git config --system --add safe.directory '*'
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: Test and make the Debian package
        if: matrix.system != 'windows'
        env:
          MAINTAINER: ${{ vars.SEALSHARK_MAINTAINER }}
        run: |
          scripts/test
          test/install --throwaway-system
          scripts/package ${MAINTAINER:+"-DSEALSHARK_MAINTAINER=$MAINTAINER"}
      - name: Make and test the Windows archive
        if: matrix.system == 'windows'
        run: scripts/cross windows
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.system }}
          path: ${{ matrix.system == 'windows' && 'build/windows/sealshark-*.zip' || 'build/sealshark_*.deb' }}
          if-no-files-found: error

  publish:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v4
        with:
          path: build/release
          merge-multiple: true
      - name: Write the checksums
        run: scripts/release "$GITHUB_REF_NAME" build/release
      - name: Publish
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes build/release/*
