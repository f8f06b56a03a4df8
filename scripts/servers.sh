# Throwaway database servers on loopback. Source this file, then call `start_postgres` and `start_mariadb`.
# Everything lives in one temporary directory, and is stopped and removed when the shell exits.

SERVERS_DIR=$(mktemp -d "${TMPDIR:-/tmp}/crossql.XXXXXX")
# As root, the servers run as users of their own, who must be able to reach it.
chmod 755 "$SERVERS_DIR"
# Debian keeps server programs out of a normal user's PATH.
PATH=$PATH:/usr/sbin:/sbin

# Stops each process whose id is the first line of a *.pid file in the directory.
stop_servers() {
    local file pid pids=()
    while IFS= read -r file; do
        pid=$(head -n 1 "$file" 2>/dev/null) || continue
        # QUIT is PostgreSQL's immediate stop, which takes its children with it.
        case $file in
            */postmaster.pid) kill -QUIT "$pid" 2>/dev/null && pids+=("$pid") ;;
            *) kill -KILL "$pid" 2>/dev/null && pids+=("$pid") ;;
        esac
    done < <(find "$SERVERS_DIR" -name '*.pid' 2>/dev/null)
    for pid in ${pids[@]+"${pids[@]}"}; do
        for _ in $(seq 50); do kill -0 "$pid" 2>/dev/null || break; sleep 0.1; done
    done
    rm -rf "$SERVERS_DIR"
}
trap stop_servers EXIT
trap 'exit 130' INT
trap 'exit 143' TERM HUP

# Installs Debian packages, or says which are needed.
install_packages() {
    local sudo=()
    if [ "$(id -u)" != 0 ]; then sudo=(sudo); fi
    if ! command -v apt-get >/dev/null || { [ ${#sudo[@]} != 0 ] && ! command -v sudo >/dev/null; }; then
        echo "The tests need these, by their Debian names: $*. Install them, or set CROSSQL_TEST_POSTGRES_URL and" >&2
        echo "CROSSQL_TEST_MYSQL_URL to servers that exist." >&2
        exit 1
    fi
    echo "Installing with apt-get: $*" >&2
    ${sudo[@]+"${sudo[@]}"} apt-get update -qq >&2
    ${sudo[@]+"${sudo[@]}"} env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >&2
}

# Puts PostgreSQL's server programs on the PATH.
need_postgres() {
    local newest
    command -v initdb >/dev/null && return
    compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || install_packages postgresql
    newest=$(printf '%s\n' /usr/lib/postgresql/*/bin/initdb | sort -V | tail -n 1)
    PATH=$(dirname "$newest"):$PATH
}

need_mariadb() {
    command -v mariadbd >/dev/null && command -v mariadb-install-db >/dev/null || install_packages mariadb-server
}

# A loopback port that nothing listens on, below the range that the kernel hands to clients.
free_port() {
    local port
    while port=$((20000 + RANDOM % 12000)); (exec 3<>"/dev/tcp/127.0.0.1/$port") 2>/dev/null; do :; done
    echo "$port"
}

# as_user USER COMMAND...: runs the command as that user if we are root, since no server runs as root.
as_user() {
    local user=$1
    shift
    if [ "$(id -u)" = 0 ]; then (cd / && runuser -u "$user" -- env PATH="$PATH" "$@"); else "$@"; fi
}

# server_dir USER NAME: makes a directory for one server, and prints its path.
server_dir() {
    mkdir "$SERVERS_DIR/$2"
    if [ "$(id -u)" = 0 ]; then chown "$1" "$SERVERS_DIR/$2"; fi
    echo "$SERVERS_DIR/$2"
}

# failed LOG: shows why a server did not start, and exits.
failed() {
    tail -n 30 "$1" >&2
    echo "A server did not start; the end of its log is above." >&2
    exit 1
}

# Sets CROSSQL_TEST_POSTGRES_URL. Its zone is not UTC, so that a test which depends on that fails.
start_postgres() {
    need_postgres
    local dir port
    dir=$(server_dir postgres postgres) port=$(free_port)
    echo crossql >"$dir/password"
    chmod 644 "$dir/password"
    as_user postgres initdb -D "$dir/data" -U crossql --pwfile="$dir/password" -A scram-sha-256 -E UTF8 --locale=C.UTF-8 \
        --no-sync >"$dir/setup.log" 2>&1 || failed "$dir/setup.log"
    as_user postgres pg_ctl -D "$dir/data" -l "$dir/log" -w start -o "-h 127.0.0.1 -p $port -k $dir -c fsync=off \
        -c max_connections=300 -c deadlock_timeout=100ms -c TimeZone=Asia/Kolkata" >/dev/null || failed "$dir/log"
    export CROSSQL_TEST_POSTGRES_URL="postgres://crossql:crossql@127.0.0.1:$port/postgres"
}

# Sets CROSSQL_TEST_MYSQL_URL. Its zone is not UTC and its defaults are lax, for the same reason.
start_mariadb() {
    need_mariadb
    local dir port user=()
    dir=$(server_dir mysql mariadb) port=$(free_port)
    if [ "$(id -u)" = 0 ]; then user=(--user=mysql); fi
    mariadb-install-db --no-defaults ${user[@]+"${user[@]}"} --datadir="$dir/data" --skip-test-db --innodb-log-file-size=32M \
        >"$dir/setup.log" 2>&1 || failed "$dir/setup.log"
    cat >"$dir/init.sql" <<'SQL'
CREATE DATABASE IF NOT EXISTS crossql CHARACTER SET utf8mb4;
CREATE USER IF NOT EXISTS crossql@'127.0.0.1' IDENTIFIED BY 'crossql';
GRANT ALL ON *.* TO crossql@'127.0.0.1' WITH GRANT OPTION;
SQL
    chmod 644 "$dir/init.sql"
    mariadbd --no-defaults ${user[@]+"${user[@]}"} --datadir="$dir/data" --socket="$dir/socket" --pid-file="$dir/mariadb.pid" \
        --bind-address=127.0.0.1 --port="$port" --skip-name-resolve --init-file="$dir/init.sql" --max-connections=300 \
        --innodb-log-file-size=32M --innodb-flush-log-at-trx-commit=0 --innodb-file-per-table=0 --debug-no-sync \
        --innodb-autoinc-lock-mode=2 --default-time-zone=+05:30 --sql-mode= >"$dir/log" 2>&1 &
    disown
    for _ in $(seq 600); do
        grep -q 'ready for connections' "$dir/log" && break
        kill -0 $! 2>/dev/null || failed "$dir/log"
        sleep 0.1
    done
    grep -q 'ready for connections' "$dir/log" || failed "$dir/log"
    export CROSSQL_TEST_MYSQL_URL="mysql://crossql:crossql@127.0.0.1:$port/crossql"
}
