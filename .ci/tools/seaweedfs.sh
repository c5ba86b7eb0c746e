# shellcheck shell=bash
# Starts a real S3 server on loopback, and stops it when the shell ends.
conda_tool seaweedfs 4.18
command -v curl >/dev/null || apt_install curl

start_seaweedfs() {
	local port=${CINCH_S3_PORT:-18330} data pid
	data=$(mktemp -d)
	cat >"$data/s3.json" <<-JSON
		{"identities": [{"name": "test", "actions": ["Admin", "Read", "List", "Write"],
		  "credentials": [{"accessKey": "test-key", "secretKey": "test-secret"}]}]}
	JSON
	(cd "$data" && exec weed server -dir "$data" -ip 127.0.0.1 -ip.bind 127.0.0.1 -master.telemetry=false \
		-s3 -s3.config "$data/s3.json" -s3.port "$port" -s3.port.iceberg 0 -s3.localSocket "$data/s3.sock" \
		-master.port $((port + 1)) -volume.port $((port + 2)) -filer.port $((port + 3)) -filer.localSocket "$data/filer.sock" \
		-master.volumeSizeLimitMB 64 -volume.max 100 -volume.minFreeSpace 10MiB) >"$data/log" 2>&1 &
	pid=$!
	at_exit "kill -KILL $pid; wait $pid 2>/dev/null; rm -rf '$data'"
	export CINCH_S3_ENDPOINT=http://127.0.0.1:$port
	for _ in $(seq 120); do
		kill -0 "$pid" 2>/dev/null || break
		curl --silent --noproxy '*' --max-time 2 --output /dev/null "$CINCH_S3_ENDPOINT" && return
		sleep 1
	done
	tail -n 30 "$data/log" >&2
	echo "seaweedfs did not start; if port $port or one of the next three is taken, set CINCH_S3_PORT" >&2
	return 1
}
start_seaweedfs
