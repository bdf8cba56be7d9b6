# Builds, tries and publishes a zip for each supported QGIS, and a plugins.xml for each system.
# It has never been run on GitHub; docs/releasing.md says which of its steps have been run elsewhere.
name: Release
on:
  push:
    tags: ["v[0-9]*"]
  # No event tells of a new QGIS, so each day the newest tag is built for any QGIS that it has no zip for.
  schedule:
    - cron: "17 5 * * *"
  workflow_dispatch:
    inputs:
      publish:
        description: Publish the zips that pass
        type: boolean
        default: false
permissions:
  contents: read
concurrency: release
defaults:
  run:
    shell: bash

jobs:
  source:
    runs-on: ubuntu-24.04
    outputs:
      ref: ${{ steps.choose.outputs.ref }}
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
          persist-credentials: false
      - name: Choose what to build
        id: choose
        run: |
          ref=$GITHUB_SHA
          if [[ $GITHUB_EVENT_NAME == schedule ]]; then
            ref=$(git for-each-ref --count=1 --sort=-version:refname --format='%(refname)' 'refs/tags/v[0-9]*')
          elif [[ $GITHUB_EVENT_NAME == push ]] && ! grep -qxF "version=${GITHUB_REF_NAME#v}" metadata.txt; then
            echo "The tag $GITHUB_REF_NAME is not the version in metadata.txt."
            exit 1
          fi
          echo "ref=$ref" >>"$GITHUB_OUTPUT"

  build:
    needs: source
    if: needs.source.outputs.ref != ''
    name: ${{ matrix.system }} (${{ matrix.qgis }})
    runs-on: ${{ matrix.runner || 'ubuntu-24.04' }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - {system: windows, qgis: qgis-ltr, runner: windows-2022}
          - {system: windows, qgis: qgis, runner: windows-2022}
          - {system: macos, qgis: qgis@ltr, runner: macos-15}
          - {system: macos, qgis: qgis, runner: macos-15}
          - {system: debian-12, qgis: distribution}
          - {system: debian-13, qgis: distribution}
          - {system: debian-13, qgis: ltr}
          - {system: debian-13, qgis: latest}
          - {system: ubuntu-24.04, qgis: distribution}
          - {system: ubuntu-24.04, qgis: ltr}
          - {system: ubuntu-26.04, qgis: distribution}
          - {system: ubuntu-26.04, qgis: ltr}
          - {system: ubuntu-26.04, qgis: latest}
    env:
      CHS_SYSTEM: ${{ matrix.system }}
      CHS_SOURCE: ${{ matrix.qgis }}
    steps:
      - uses: actions/checkout@v5
        with:
          ref: ${{ needs.source.outputs.ref }}
          persist-credentials: false
      - name: List the zips that need no building
        if: github.event_name == 'schedule'
        env:
          GH_TOKEN: ${{ github.token }}
        # A system has no release until its first zip has passed.
        run: |
          mkdir build
          gh release view "plugins-$CHS_SYSTEM" --json assets --jq '.assets[].name' >build/published.txt || true
      - name: Build and try on Windows
        if: runner.os == 'Windows'
        shell: cmd
        run: |
          call "%ProgramFiles%\Microsoft Visual Studio\2022\Enterprise\VC\Auxiliary\Build\vcvars64.bat"
          call scripts\release\osgeo4w.bat %CHS_SOURCE%
      - name: Build and try on macOS
        if: runner.os == 'macOS'
        run: |
          brew update
          brew install micromamba
          scripts/release/macos.sh "$CHS_SOURCE"
      - name: Build and try on Linux
        if: runner.os == 'Linux'
        run: |
          docker run --rm --init --volume "$PWD:/project" "${CHS_SYSTEM/-/:}" /project/scripts/release/linux.sh "$CHS_SOURCE"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.system }}-${{ matrix.qgis }}
          path: build/dist
          if-no-files-found: ignore

  # A system that fails does not hold back the others.
  publish:
    needs: [source, build]
    if: >-
      !cancelled() && needs.source.outputs.ref != '' && (github.event_name != 'workflow_dispatch' || inputs.publish)
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v4
        with:
          path: build/dist
          merge-multiple: true
      - run: scripts/release/publish.sh build/dist
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
