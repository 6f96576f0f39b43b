#!/usr/bin/env bash
# oneprobe.spark with executor processes and an S3 server, all on loopback.
# Needs: the wheel that python.sh leaves, the rclone that s3.sh installs, and Java 17 or later.
set -euo pipefail

command -v java >/dev/null || apt-get install -y -qq default-jre-headless >/dev/null
target=${CARGO_TARGET_DIR:-$PWD/target}
cargo build --quiet
export IDXTOOL=$target/debug/idxtool
package=$PWD/bindings/python
wheel=$(echo "$target"/wheel/oneprobe-*.whl)

# The environment is kept, since PySpark is a download of 450 MB.
[[ -x $target/spark/bin/pip ]] || python3 -m venv "$target/spark"
PATH=$target/spark/bin:$target/s3/bin:$PATH
install() { pip install --quiet --disable-pip-version-check "$@"; }
install --force-reinstall --no-deps "$wheel"
install --no-compile "${wheel}[spark]" 'pyspark==4.3.*' mypy pytest
(cd "$package" && mypy python/oneprobe/spark examples/spark_names.py benchmarks/spark_jobs.py)

scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT
cd "$scratch"

# No client or server here sees the machine's own credentials.
unset "${!AWS_@}" "${!RCLONE_@}"
export HOME=$scratch AWS_EC2_METADATA_DISABLED=true BUCKET_FOLDER=$scratch/store/bucket
export AWS_ACCESS_KEY_ID=writer AWS_SECRET_ACCESS_KEY=top-secret AWS_REGION=us-east-1
mkdir -p "$BUCKET_FOLDER"
# Tests also write to its folder directly, so it must not remember what that holds.
rclone serve s3 store --addr 127.0.0.1:0 --dir-cache-time 0 \
    --auth-key "$AWS_ACCESS_KEY_ID,$AWS_SECRET_ACCESS_KEY" 2>server.log &
until AWS_ENDPOINT_URL=$(grep -soP -m1 'http://127\.0\.0\.1:\d+' server.log); do
    kill -0 $!
    sleep 0.1
done
export AWS_ENDPOINT_URL

# A local cluster starts its executors from SPARK_HOME.
SPARK_HOME=$(python -c 'import pyspark; print(pyspark.__path__[0])')
export SPARK_HOME SPARK_SCALA_VERSION=2.13 SPARK_LOCAL_IP=127.0.0.1
pytest --quiet "$package/tests/spark"
python "$package/examples/spark_names.py" | diff - <(printf 'tea: user 7\njam: None\n')
