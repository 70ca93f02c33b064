name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

env:
  REGISTRY: ${{ vars.REGISTRY }}

jobs:
  check:
    uses: ./.github/workflows/ci.yaml

  version:
    runs-on: ubuntu-24.04
    outputs:
      operator: ${{ steps.read.outputs.operator }}
      spark: ${{ steps.read.outputs.spark }}
    steps:
      - uses: actions/checkout@v4
      - name: Check the tag and the registry
        id: read
        run: |
          version=$(jq --raw-output .version package.json)
          [ "$GITHUB_REF_NAME" = "v$version" ] || { echo "The tag must be v$version, as in package.json."; exit 1; }
          [ -n "$REGISTRY" ] || { echo "Set the repository variable REGISTRY to the host and path to publish under."; exit 1; }
          echo "operator=$version" >> "$GITHUB_OUTPUT"
          sed -n 's/^ARG SPARK_VERSION=/spark=/p' images/engine/Dockerfile >> "$GITHUB_OUTPUT"

  # Each architecture is built on its own kind of machine: the engine's build runs Spark, which is slow under emulation.
  images:
    needs: [check, version]
    strategy:
      matrix:
        include:
          - {arch: amd64, runner: ubuntu-24.04}
          - {arch: arm64, runner: ubuntu-24.04-arm}
    runs-on: ${{ matrix.runner }}
    env:
      ARCH: ${{ matrix.arch }}
      VERSION: ${{ needs.version.outputs.operator }}
      SPARK: ${{ needs.version.outputs.spark }}
      REGISTRY_USER: ${{ secrets.REGISTRY_USER }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: npm run build
      - name: Log in
        env:
          REGISTRY_PASSWORD: ${{ secrets.REGISTRY_PASSWORD }}
        run: docker login "${REGISTRY%%/*}" --username "$REGISTRY_USER" --password-stdin <<< "$REGISTRY_PASSWORD"
      - name: Push this architecture's images
        run: |
          docker build --push --platform "linux/$ARCH" --tag "$REGISTRY/firesteel:$VERSION-$ARCH" --file images/operator/Dockerfile .
          docker build --push --platform "linux/$ARCH" --tag "$REGISTRY/firesteel-spark:$SPARK-$VERSION-$ARCH" images/engine

  publish:
    needs: [images, version]
    runs-on: ubuntu-24.04
    env:
      VERSION: ${{ needs.version.outputs.operator }}
      SPARK: ${{ needs.version.outputs.spark }}
    steps:
      - uses: actions/checkout@v4
      - uses: azure/setup-helm@v4

      - name: Log in
        env:
          REGISTRY_USER: ${{ secrets.REGISTRY_USER }}
          REGISTRY_PASSWORD: ${{ secrets.REGISTRY_PASSWORD }}
        run: |
          docker login "${REGISTRY%%/*}" --username "$REGISTRY_USER" --password-stdin <<< "$REGISTRY_PASSWORD"
          helm registry login "${REGISTRY%%/*}" --username "$REGISTRY_USER" --password-stdin <<< "$REGISTRY_PASSWORD"

      - name: Publish each image under one name for both architectures
        run: |
          operator=$REGISTRY/firesteel:$VERSION
          engine=$REGISTRY/firesteel-spark:$SPARK
          docker buildx imagetools create --tag "$operator" "$operator"-{amd64,arm64}
          docker buildx imagetools create --tag "$engine" --tag "$engine-$VERSION" "$engine-$VERSION"-{amd64,arm64}

      - name: Publish the chart, pointing at that image
        run: |
          sed -i "s|^  registry: \"\"|  registry: $REGISTRY|" charts/spark-operator/values.yaml
          helm package charts/spark-operator
          helm push "spark-operator-$VERSION.tgz" "oci://$REGISTRY/charts"
