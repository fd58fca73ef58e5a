"""Ready-made models."""

# Catalogues file a model's results under this key, so that an edit to its file keeps them in
# reach. Give a model a new key whenever the designs that it accepts change.
MEANINGS = {
    "distinct-runs": "82db24aa513cdeb719d85e2f465eaacf89d788dd029e166d5a428569fa92eb10",
    "estimable": "6cdb1e33713539cb076a068407f2ff042e6fcfb4cf577a63e0f8a0dddff81b84",
    "max-ii": "b7d3502b051d6606635aba47f40fda31237dea11bd28411e2c7a6f10d8642cb6",
    "max-iq": "408cd62d362deca5683ae5cbe5f1c1d659cdab96bd0c2f7bb7c16c6bd7f5d8e4",
    "max-j4": "398a4b5372e6c57c8c24939520d22b073cc8e220e232d9977a6dd782fd802c92",
    "shared-zeros": "ae7188b6bae956275f8f46a33a161d53d35c49552a90d3c075ad93ca4c7e5ea8",
    "strong": "dcdb5a7f4551ea71ed77e2073affae6d38091328d4e6d80aacf7d14f4ae30975",
    "no-center-run": "62185422f9ed769b04ab7f99f387d200640106691fe0ceff2467dd8e71317c58",
    "non-foldover": "7d37bfbf275ecfe814aa37b5c71641044bacb060e8f3eeae393ba524496d7aa8",
    "uniform-precision": "c9ea4065e6a24fe90c77b9504c62602ee2b96675c1aa06f1d8bb9c84e42bdbc2",
}
