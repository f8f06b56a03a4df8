# Throwaway database servers on loopback. Source this file, then call `start_postgres` and `start_mariadb`.
# Everything lives in one temporary directory, and is stopped and removed when the shell exits.

# In memory if there is room (2 GB), since schema changes otherwise spend their time waiting for the disk.
scratch_root() {
    local free
    free=$(df -Pk /dev/shm 2>/dev/null | awk 'NR == 2 { print $4 }') || true
    if [ -w /dev/shm ] && [ "${free:-0}" -gt 2000000 ]; then echo /dev/shm; else echo /tmp; fi
}
SERVERS_DIR=$(mktemp -d "${TMPDIR:-$(scratch_root)}/crossql.XXXXXX")
# As root, the servers run as users of their own, who must be able to reach it.
chmod 755 "$SERVERS_DIR"
# Debian keeps server programs out of a normal user's PATH.
PATH=$PATH:/usr/sbin:/sbin

# stop_servers DIR: stops each process whose id is the first line of a *.pid file in the directory, and removes it.
stop_servers() {
    local file pid pids=()
    while IFS= read -r file; do
        pid=$(head -n 1 "$file" 2>/dev/null) || continue
        # QUIT is PostgreSQL's immediate stop, which takes its children with it.
        case $file in
            */postmaster.pid) kill -QUIT "$pid" 2>/dev/null && pids+=("$pid") ;;
            *) kill -KILL "$pid" 2>/dev/null && pids+=("$pid") ;;
        esac
    done < <(find "$1" -name '*.pid' 2>/dev/null)
    for pid in ${pids[@]+"${pids[@]}"}; do
        for _ in $(seq 50); do kill -0 "$pid" 2>/dev/null || break; sleep 0.1; done
    done
    rm -rf "$1"
}
trap 'stop_servers "$SERVERS_DIR"' EXIT
trap 'exit 130' INT
trap 'exit 143' TERM HUP

# Installs Debian packages, or says which are needed.
install_packages() {
    local sudo=()
    if [ "$(id -u)" != 0 ]; then sudo=(sudo); fi
    if ! command -v apt-get >/dev/null || { [ ${#sudo[@]} != 0 ] && ! command -v sudo >/dev/null; }; then
        echo "The tests need these, by their Debian names: $*. Install them, or (except for --cluster) set" >&2
        echo "CROSSQL_TEST_POSTGRES_URL and CROSSQL_TEST_MYSQL_URL to servers that exist." >&2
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

# free_port [COUNT]: the first of COUNT loopback ports that nothing listens on, below the range that the kernel hands to
# clients.
free_port() {
    local first port
    while true; do
        first=$((20000 + RANDOM % 12000))
        for port in $(seq "$first" $((first + ${1:-1} - 1))); do
            if is_listening "$port"; then continue 2; fi
        done
        echo "$first"
        return
    done
}

is_listening() {
    if [ -r /proc/net/tcp ]; then
        grep -qs "^ *[0-9]*: [0-9A-F]*:$(printf %04X "$1") " /proc/net/tcp /proc/net/tcp6
    else
        (exec 3<>"/dev/tcp/127.0.0.1/$1") 2>/dev/null
    fi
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

# await_line LOG TEXT PID: waits for a server to say that it is ready.
await_line() {
    for _ in $(seq 1200); do
        grep -qs "$2" "$1" && return
        kill -0 "$3" 2>/dev/null || break
        sleep 0.1
    done
    failed "$1"
}

# Makes the data directory that every PostgreSQL starts as a copy of, those that tests start for themselves included.
postgres_template() {
    [ -d "$SERVERS_DIR/postgres-template" ] && return
    need_postgres
    local dir
    dir=$(server_dir postgres postgres-template)
    echo crossql >"$dir/password"
    chmod 644 "$dir/password"
    as_user postgres initdb -D "$dir/data" -U crossql --pwfile="$dir/password" -A scram-sha-256 -E UTF8 --locale=C.UTF-8 \
        --no-sync >"$dir/setup.log" 2>&1 || failed "$dir/setup.log"
    export CROSSQL_TEST_POSTGRES_TEMPLATE=$dir/data
}

# The same for MariaDB.
mariadb_template() {
    [ -d "$SERVERS_DIR/mariadb-template" ] && return
    need_mariadb
    local dir options
    dir=$(server_dir mysql mariadb-template)
    options=(--no-defaults --datadir="$dir/data" --innodb-log-file-size=32M)
    as_user mysql mariadb-install-db "${options[@]}" --skip-test-db >"$dir/setup.log" 2>&1 || failed "$dir/setup.log"
    as_user mysql mariadbd "${options[@]}" --bootstrap >"$dir/setup.log" 2>&1 <<'SQL' || failed "$dir/setup.log"
FLUSH PRIVILEGES;
CREATE DATABASE crossql CHARACTER SET utf8mb4;
GRANT ALL ON *.* TO crossql@'127.0.0.1' IDENTIFIED BY 'crossql' WITH GRANT OPTION;
GRANT ALL ON *.* TO crossql@localhost IDENTIFIED BY 'crossql' WITH GRANT OPTION;
SQL
    export CROSSQL_TEST_MYSQL_TEMPLATE=$dir/data
}

# Sets CROSSQL_TEST_POSTGRES_URL and POSTGRES_PORT. Its zone is not UTC, so that a test which depends on that fails.
start_postgres() {
    postgres_template
    local dir
    dir=$(server_dir postgres postgres) POSTGRES_PORT=$(free_port)
    cp -a "$CROSSQL_TEST_POSTGRES_TEMPLATE" "$dir/data"
    as_user postgres pg_ctl -D "$dir/data" -l "$dir/log" -w start -o "-h 127.0.0.1 -p $POSTGRES_PORT -k $dir -c fsync=off \
        -c max_connections=300 -c deadlock_timeout=100ms -c TimeZone=Asia/Kolkata" >/dev/null || failed "$dir/log"
    export CROSSQL_TEST_POSTGRES_URL="postgres://crossql:crossql@127.0.0.1:$POSTGRES_PORT/postgres"
}

# launch_mariadb DIR PORT [OPTION...]: starts a server on DIR/data, and leaves its process id in $!.
# Its zone is not UTC and its defaults are lax, for the same reason.
launch_mariadb() {
    local dir=$1 port=$2 user=()
    shift 2
    if [ "$(id -u)" = 0 ]; then user=(--user=mysql); fi
    : >"$dir/log"
    mariadbd --no-defaults ${user[@]+"${user[@]}"} --datadir="$dir/data" --socket="$dir/socket" --pid-file="$dir/mariadb.pid" \
        --bind-address=127.0.0.1 --port="$port" --skip-name-resolve --max-connections=300 \
        --innodb-log-file-size=32M --innodb-flush-log-at-trx-commit=0 --innodb-file-per-table=0 --debug-no-sync \
        --innodb-autoinc-lock-mode=2 --default-time-zone=+05:30 --sql-mode= "$@" >>"$dir/log" 2>&1 &
    # The server writes its own file only once it is up, and it must be stopped even if it never is.
    echo $! >"$dir/launched.pid"
    disown
}

# Sets CROSSQL_TEST_MYSQL_URL.
start_mariadb() {
    mariadb_template
    local dir port
    dir=$(server_dir mysql mariadb) port=$(free_port)
    cp -a "$CROSSQL_TEST_MYSQL_TEMPLATE" "$dir/data"
    launch_mariadb "$dir" "$port"
    await_line "$dir/log" 'ready for connections' $!
    export CROSSQL_TEST_MYSQL_URL="mysql://crossql:crossql@127.0.0.1:$port/crossql"
}
