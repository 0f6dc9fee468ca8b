# Builds every wheel on Linux, and tests each on its own system. This workflow has not been run.
name: wheels
on:
  workflow_dispatch:
  push:
    tags: ["v*"]
permissions:
  contents: read
jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make wheels
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist/
  test:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: windows-latest, tag: win_amd64 }
          - { os: macos-15-intel, tag: macosx_11_0_x86_64 }
          - { os: macos-latest, tag: macosx_11_0_arm64 }
          - { os: ubuntu-latest, tag: manylinux_2_17_x86_64 }
          - { os: ubuntu-24.04-arm, tag: manylinux_2_17_aarch64 }
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v4
        with:
          name: dist
          path: dist/
      - run: python -m pip install "$(ls dist/*-${{ matrix.tag }}.whl)[test-slow]"
      - run: emca demo
      - run: python -m pytest -q -n auto
