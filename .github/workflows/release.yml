# Builds a zip for each system, and does the main job with it. This workflow has not been run; see docs/releasing.md.
name: Release
on: workflow_dispatch
permissions:
  contents: read

jobs:
  osgeo4w:
    runs-on: windows-2022
    strategy:
      fail-fast: false
      matrix:
        include:
          - {package: qgis-ltr, qt: 5}
          - {package: qgis, qt: 6}
    steps:
      - uses: actions/checkout@v4
      - shell: cmd
        run: |
          call "%ProgramFiles%\Microsoft Visual Studio\2022\Enterprise\VC\Auxiliary\Build\vcvars64.bat"
          call scripts\release\osgeo4w.bat ${{ matrix.package }} ${{ matrix.qt }}
      - uses: actions/upload-artifact@v4
        with:
          name: windows-${{ matrix.package }}
          path: build/release/changeofsupport-*.zip

  conda-forge:
    runs-on: ${{ matrix.system }}
    strategy:
      fail-fast: false
      matrix:
        include:
          # conda-forge builds no later QGIS for macOS.
          - {system: macos-latest, qgis: "3.40"}
          - {system: ubuntu-latest, qgis: "3.40"}
          - {system: ubuntu-latest, qgis: "3.44"}
    steps:
      - uses: actions/checkout@v4
      - uses: conda-incubator/setup-miniconda@v3
        with:
          miniforge-version: latest
      - shell: bash -el {0}
        run: |
          conda create -y -n release -c conda-forge qgis=${{ matrix.qgis }} c-compiler cxx-compiler cmake ninja git \
            ${{ runner.os == 'Linux' && 'libgl-devel' || '' }}
          conda activate release
          scripts/release/conda.sh
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.system }}-${{ matrix.qgis }}
          path: build/release/changeofsupport-*.zip
