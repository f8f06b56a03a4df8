# Throwaway clusters on loopback. Source this file after servers.sh, then call `start_pgbouncer` or `start_galera`.

# Starts PostgreSQL with PgBouncer before it, in transaction mode, and sets CROSSQL_TEST_PGBOUNCER_URL.
start_pgbouncer() {
    command -v pgbouncer >/dev/null || install_packages pgbouncer
    start_postgres
    local dir port user=()
    dir=$(server_dir postgres pgbouncer) port=$(free_port)
    echo '"crossql" "crossql"' >"$dir/users"
    # Round robin gives consecutive transactions different server connections, so that leaning on a session fails.
    cat >"$dir/pgbouncer.ini" <<INI
[databases]
* = host=127.0.0.1 port=$POSTGRES_PORT

[pgbouncer]
listen_addr = 127.0.0.1
listen_port = $port
unix_socket_dir =
auth_type = scram-sha-256
auth_file = $dir/users
pool_mode = transaction
server_round_robin = 1
min_pool_size = 4
default_pool_size = 100
max_client_conn = 500
log_connections = 0
log_disconnections = 0
INI
    chmod 644 "$dir/users" "$dir/pgbouncer.ini"
    if [ "$(id -u)" = 0 ]; then user=(--user=postgres); fi
    pgbouncer ${user[@]+"${user[@]}"} "$dir/pgbouncer.ini" >"$dir/log" 2>&1 &
    echo $! >"$dir/launched.pid"
    disown
    await_line "$dir/log" 'process up' $!
    export CROSSQL_TEST_PGBOUNCER_URL="postgres://crossql:crossql@127.0.0.1:$port/postgres?pgbouncer=true"
}

stop_pgbouncer() {
    stop_servers "$SERVERS_DIR/pgbouncer"
    stop_servers "$SERVERS_DIR/postgres"
    unset CROSSQL_TEST_PGBOUNCER_URL CROSSQL_TEST_POSTGRES_URL
}

galera_library() {
    compgen -G '/usr/lib*/galera*/libgalera_smm.so' | head -n 1 | grep .
}

# galera_node NUMBER BASE [OPTION...]: starts a node and waits until it has caught up. Node n has the four ports from
# BASE + 4n: for clients, for the group, and for the two kinds of state transfer.
galera_node() {
    local dir=$SERVERS_DIR/galera$1 base=$2 port=$(($2 + 4 * $1))
    shift 2
    launch_mariadb "$dir" "$port" --binlog-format=ROW --wsrep-on=ON --wsrep-provider="$(galera_library)" \
        --wsrep-cluster-name="${SERVERS_DIR##*/}" --wsrep-node-address="127.0.0.1:$((port + 1))" \
        --wsrep-cluster-address="gcomm://127.0.0.1:$((base + 1)),127.0.0.1:$((base + 5)),127.0.0.1:$((base + 9))" \
        --wsrep-sst-receive-address="127.0.0.1:$((port + 3))" \
        --wsrep-provider-options="gmcast.listen_addr=tcp://127.0.0.1:$((port + 1));ist.recv_addr=127.0.0.1:$((port + 2));gcache.size=32M" \
        "$@"
    await_line "$dir/log" 'ready for connections\.' $!
    await_line "$dir/log" 'Synchronized with group' $!
}

# Starts three nodes. Sets CROSSQL_TEST_GALERA_URL to all of them, and CROSSQL_TEST_GALERA_PID to the first one's
# process, which a test may kill.
start_galera() {
    mariadb_template
    galera_library >/dev/null || install_packages galera-4
    local base first node
    base=$(free_port 12) first=$(server_dir mysql galera0)
    cp -a "$CROSSQL_TEST_MYSQL_TEMPLATE" "$first/data"

    # Copies of a node that has stopped cleanly join it with no state transfer, which would need rsync.
    galera_node 0 "$base" --wsrep-new-cluster
    kill $!
    while kill -0 $! 2>/dev/null; do sleep 0.1; done
    for node in 1 2; do cp -a "$first/data" "$(server_dir mysql "galera$node")/data"; done

    galera_node 0 "$base" --wsrep-new-cluster
    export CROSSQL_TEST_GALERA_PID=$!
    for node in 1 2; do galera_node "$node" "$base"; done
    export CROSSQL_TEST_GALERA_URL="mysql://crossql:crossql@127.0.0.1:$base,127.0.0.1:$((base + 4)),127.0.0.1:$((base + 8))/crossql"
}
