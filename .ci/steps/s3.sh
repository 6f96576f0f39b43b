#!/usr/bin/env bash
# idxtool against rclone's S3 server on loopback, which checks signatures.
# Needs: python3, and rclone 1.65 or later, or micromamba to install it from conda-forge.
# With IDXTOOL_PROFILE=release, the rate that it prints is the one in docs/http.md.
set -euo pipefail

profile=${IDXTOOL_PROFILE:-dev}
cargo build --quiet --profile "$profile"
target=${CARGO_TARGET_DIR:-$PWD/target}
PATH=$target/${profile/dev/debug}:$target/s3/bin:$PATH
# Debian 12's rclone is too old to serve S3.
[[ $(rclone serve s3 --help 2>/dev/null) == *--auth-key* ]] ||
    micromamba create --quiet --yes --prefix "$target/s3" --channel conda-forge 'rclone>=1.65'
relay=$PWD/tests/http/relay.py
scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT
cd "$scratch"

# No client or server here sees the machine's own credentials.
unset "${!AWS_@}" "${!RCLONE_@}"
export HOME=$scratch AWS_EC2_METADATA_DISABLED=true
id=reader secret=top/secret+key

keys=1000000
records() { awk '{ printf "key%d\t%060d\n", $1, $1 }'; }
mkdir -p .aws store/bucket/folder
seq $keys | records | idxtool build -o store/bucket/records.opi 2>/dev/null
squares() { seq $keys | awk '{ printf "%.0f\t%d\n", $1 * $1, $1 }'; }
squares | idxtool build --key-type u64 --value-type uint -o store/bucket/table.opi 2>/dev/null
squares | idxtool build --key-type u64 --ordered -o store/bucket/ordered.opi 2>/dev/null
for folder in shards layers; do
    seq $keys | records | idxtool build --shards 8 -o store/bucket/$folder 2>/dev/null
done
seq 5000 15000 | records | idxtool update store/bucket/layers 2>/dev/null
seq 20 30 | records | idxtool update store/bucket/layers - --remove <(echo key9) 2>/dev/null
odd_key='folder/a b+c=d&é%41?#(1)*~.opi'
seq 1000 | records | idxtool build -o "store/bucket/$odd_key" 2>/dev/null

# Waits for the last background job to write a port to the file $1, and prints the port.
port_in() {
    until grep -soP -m1 '(^|127\.0\.0\.1:)\K\d+(?=/|$)' "$1"; do kill -0 $! && sleep 0.1 || return; done
}
# Each of these sets `endpoint`.
start_server() {
    # By default rclone hashes the whole file, and reads megabytes ahead for each range.
    rclone serve s3 store --addr 127.0.0.1:0 --read-only --etag-hash '' --buffer-size 0 \
        --log-format '' "${@:2}" 2>>"$1" &
    endpoint=http://127.0.0.1:$(port_in "$1")
}
start_relay() {
    rm -f relay.port round_trips.log
    python3 "$relay" "${1##*:}" "$2" round_trips.log >relay.port &
    endpoint=http://127.0.0.1:$(port_in relay.port)
}
expect() { (($1)) || { echo "expected $1" >&2; exit 1; }; }
# Runs a command that must exit with status 2, say $1 and give no secret away.
refused() {
    local status=0
    "${@:2}" 2>message || status=$?
    cat message
    expect "status == 2"
    grep -q -- "$1" message
    expect "$(grep -c secret message) == 0"
}
finds_key7() { idxtool get "s3://bucket/${1:-records.opi}" key7 | diff - <(printf '%060d\n' 7); }

start_server public.log
AWS_ENDPOINT_URL=$endpoint finds_key7

start_server server.log --auth-key "$id,$secret" -vv
export AWS_ENDPOINT_URL=$endpoint
refused unsigned idxtool get s3://bucket/records.opi key7

cat >.aws/credentials <<END
[static]
aws_access_key_id = $id
aws_secret_access_key = $secret
END
cat >.aws/config <<END
[profile static]
region = eu-west-3
[profile process]
credential_process = echo >>runs; cat keys.json
[profile broken]
credential_process = cat keys.json >&2; false
END
cat >keys.json <<END
{"Version": 1, "AccessKeyId": "$id", "SecretAccessKey": "$secret", "SessionToken": "a/secret+token=",
 "Expiration": "$(date -u -d '+1 hour' +%FT%TZ)"}
END
AWS_PROFILE=static finds_key7
AWS_PROFILE=process finds_key7
expect "$(wc -l <runs) == 1"
AWS_PROFILE=broken refused credential_process idxtool get s3://bucket/records.opi key7

export AWS_ACCESS_KEY_ID=$id AWS_SECRET_ACCESS_KEY=$secret
finds_key7 "$odd_key"
idxtool verify "s3://bucket/$odd_key" | grep -F "$odd_key: ok"
idxtool dump s3://bucket/table.opi | sort -n | diff -q - <(squares)
AWS_SECRET_ACCESS_KEY=wrong-secret AWS_SESSION_TOKEN=secret \
    refused SignatureDoesNotMatch idxtool get s3://bucket/records.opi key7
refused NoSuchKey idxtool get s3://bucket/absent.opi key7

# Sets `requests` to those in the server's log since the last call.
count() {
    requests=$(grep -c 'GET OBJECT' server.log || true)
    : >server.log
    echo "$1: $requests requests"
}
count "so far"
idxtool get s3://bucket/records.opi --preload resident --keys /dev/null
count "opening, and the resident sections"
setup=$requests
# Each key is sent once the last is answered, so that no two share a request.
coproc idxtool get s3://bucket/records.opi --preload resident --keys -
for number in $(seq 1 10000 $keys); do
    echo "key$number" >&"${COPROC[1]}"
    IFS= read -r -t 60 answer <&"${COPROC[0]}"
    [[ $answer == "$(echo "$number" | records)" ]]
done
to_idxtool=${COPROC[1]}
exec {to_idxtool}>&-
count "that and 100 gets, one by one"
expect "requests == setup + 100"

# The delay is long enough that requests made together arrive before any is answered.
start_server quiet.log --auth-key "$id,$secret"
server=$endpoint
for lookup in "records.opi key7 3" "table.opi 49000000 3" "ordered.opi 49000000 3" \
    "shards key7 4" "layers key7 4" "layers key9000 4"; do
    read -r name key most <<<"$lookup"
    start_relay "$server" 300
    AWS_ENDPOINT_URL=$endpoint idxtool get "s3://bucket/$name" "$key" >/dev/null
    round_trips=$(tail -n 1 round_trips.log)
    echo "first lookup, $name: $(wc -l <round_trips.log) requests in $round_trips round trips"
    expect "round_trips <= most"
done

start_relay "$server" 20
seq 1 100 $keys | records >wanted.tsv
cut -f1 wanted.tsv >wanted.txt
start=$(date +%s%N)
AWS_ENDPOINT_URL=$endpoint idxtool get s3://bucket/records.opi --keys wanted.txt >found.tsv
rate=$((10000 * 1000000000 / ($(date +%s%N) - start)))
diff -q found.tsv wanted.tsv
echo "a batch of 10000 with 20 ms of delay: $(wc -l <round_trips.log) requests, $rate keys a second"
