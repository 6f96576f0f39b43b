#!/usr/bin/env bash
# idxtool against nginx on loopback, with the requests counted in its log. Needs: nginx, openssl.
set -euo pipefail

cargo build --quiet
PATH=${CARGO_TARGET_DIR:-$PWD/target}/debug:$PATH:/usr/sbin
scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT
cd "$scratch"

# An index of this many keys, whose resident sections are too large for one lookup to load.
keys=400000
records() { awk -v edition="$1" '{ printf "key%d\t%s%099d\n", $1, edition, $1 }'; }
mkdir www
seq $keys | records A | idxtool build -o www/index.opi 2>/dev/null
seq 10000 | records A | idxtool build -o www/small.opi 2>/dev/null
seq 10000 | records B | idxtool build -o replacement.opi 2>/dev/null

echo 'reader:{PLAIN}top/secret' >passwords
certify() { openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 1 "$@" 2>/dev/null; }
certify -subj /CN=authority -keyout authority.key -out authority.pem
certify -subj /CN=server -keyout server.key -out server.pem -CA authority.pem -CAkey authority.key \
    -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE

# nginx writes its pid file only once the ports are its own, so no other server is ever asked.
start_nginx() {
    port=$((20000 + RANDOM % 10000))
    cat >nginx.conf <<END
daemon off; master_process off; pid nginx.pid; events {}
http {
    log_format counts '\$connection \$body_bytes_sent';
    access_log access.log counts;
    client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp;
    uwsgi_temp_path tmp; scgi_temp_path tmp;
    server {
        listen 127.0.0.1:$port;
        listen 127.0.0.1:$((port + 1)) ssl;
        ssl_certificate server.pem; ssl_certificate_key server.key;
        root www;
        location /whole/ { alias www/; max_ranges 0; }
        location /private/ { alias www/; auth_basic private; auth_basic_user_file passwords; }
        location /unlogged/ { alias www/; access_log off; }
    }
}
END
    nginx -p "$scratch" -c nginx.conf -e error.log &
    while kill -0 $! 2>/dev/null && [[ ! -s nginx.pid ]]; do sleep 0.1; done
    [[ -s nginx.pid ]]
}
start_nginx || start_nginx || start_nginx
site=http://127.0.0.1:$port

# Sets requests, connections and bytes to those since the last call.
count() {
    # nginx has one thread, so it has logged every earlier request once it answers this one.
    idxtool get "$site/unlogged/index.opi" key1 >/dev/null
    read -r requests connections bytes < <(awk '{ connections += !seen[$1]++; bytes += $2 }
        END { print NR, connections + 0, bytes + 0 }' access.log)
    : >access.log
    echo "$1: $requests requests, $connections connections, $bytes bytes"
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

idxtool get "$site/index.opi" key7 | diff - <(echo 7 | records A | cut -f2)
count "one get in $(stat -c %s www/index.opi) bytes"
expect "requests <= 5 && connections <= 2 && bytes <= 20480"

idxtool get "$site/index.opi" --preload resident --keys /dev/null
count "opening, and the resident sections"
setup=$requests

# Each key is sent once the last is answered, so that no two share a request.
converse() { coproc idxtool get "$1" --preload resident --keys -; }
ask() {
    echo "key$1" >&"${COPROC[1]}"
    IFS= read -r -t 60 answer <&"${COPROC[0]}"
    [[ $answer == "$(echo "$1" | records A)" ]]
}
converse "$site/index.opi"
for number in $(seq 1 4000 $keys); do ask "$number"; done
to_idxtool=${COPROC[1]}
exec {to_idxtool}>&-
count "that and 100 gets, one by one"
expect "requests == setup + 100 && connections == 1"

seq 1 100 $keys | records A >wanted.tsv
cut -f1 wanted.tsv >wanted.txt
idxtool get "$site/index.opi" --keys wanted.txt | diff - wanted.tsv
count "a batch of 4000"
expect "requests <= setup + 4000 && connections > 1 && connections <= 70"

idxtool inspect --json "$site/small.opi" | grep '"keys": *10000,' >/dev/null
idxtool verify "$site/small.opi"
count "inspect and verify of $(stat -c %s www/small.opi) bytes"
expect "requests < 100"

refused "ignores Range" idxtool get "$site/whole/index.opi" key7
refused 404 idxtool get "$site/absent.opi?signature=secret" key7
refused 401 idxtool get "http://reader:wrong-secret@127.0.0.1:$port/private/small.opi" key7
idxtool verify "http://reader:top%2Fsecret@127.0.0.1:$port/private/small.opi?secret" >message 2>&1
expect "$(grep -c secret message) == 0"

refused certificate idxtool get "https://127.0.0.1:$((port + 1))/index.opi" key7
SSL_CERT_FILE=authority.pem idxtool get "https://127.0.0.1:$((port + 1))/index.opi" --keys wanted.txt |
    diff - wanted.tsv

# The file is replaced, by one of the same length, between two keys.
keys_around_a_replacement() {
    echo key7
    timeout 60 sh -c 'until [ -s answers ]; do sleep 0.1; done'
    touch -d '+1 minute' replacement.opi
    mv replacement.opi www/small.opi
    echo key8
}
keys_around_a_replacement |
    refused "was replaced" sh -c "idxtool get $site/small.opi --keys - >answers"
diff answers <(echo 7 | records A)
