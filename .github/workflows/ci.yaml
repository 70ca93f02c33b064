name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  check:
    name: Everything, on ${{ matrix.cluster }}
    runs-on: ubuntu-24.04
    timeout-minutes: 75
    strategy:
      fail-fast: false
      matrix:
        cluster: [conda, k3s]
    env:
      FIRESTEEL_CLUSTER: ${{ matrix.cluster }}
    steps:
      - name: Make room for the images
        run: sudo rm -rf /usr/local/lib/android /usr/share/dotnet /usr/local/.ghcup
      - uses: actions/checkout@v4
        with:
          # The upgrade test builds earlier releases.
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - uses: actions/setup-go@v5
        with:
          go-version-file: dev/health/go.mod
          cache: false
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      # Without Docker, the node needs root for its namespaces. Root can use Docker too, and installs what is missing.
      - run: |
          sudo git config --system safe.directory "$PWD"
          sudo env "PATH=$PATH" "FIRESTEEL_CLUSTER=$FIRESTEEL_CLUSTER" .ci/run

  oldest:
    name: The API-server tier on Kubernetes 1.30
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    env:
      FIRESTEEL_KUBERNETES: "1.30"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - uses: actions/setup-go@v5
        with:
          go-version-file: dev/health/go.mod
          cache: false
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: npm run test:api

  audit:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: npm audit --omit=dev
