name: test

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  test:
    name: PostgreSQL ${{ matrix.major }}
    runs-on: ubuntu-latest
    container: debian:bookworm
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        major: [15, 16, 17, 18]
    env:
      DEBIAN_FRONTEND: noninteractive
      PG_CONFIG: /usr/lib/postgresql/${{ matrix.major }}/bin/pg_config
    steps:
      - name: Install PostgreSQL
        run: |
          apt-get update
          apt-get install -y ca-certificates git gnupg postgresql-common
          /usr/share/postgresql-common/pgdg/apt.postgresql.org.sh -y
          apt-get install -y postgresql-${{ matrix.major }} postgresql-server-dev-${{ matrix.major }}
      - uses: actions/checkout@v4
      - name: Lint and test
        run: .ci/run
      - name: Package
        run: make dist deb
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: postgresql-${{ matrix.major }}
          path: |
            build/log
            *.deb
            *.zip
