# shellcheck shell=bash
# Turns the OPL in data/ into the files that osmgres reads. Change N leads to the sequence number 100 + N.

released=$(realpath "$(dirname "${BASH_SOURCE[0]}")")

# Writes N.osm.pbf, the town after N changes, with the address of a server in its header.
write_snapshot() {
    local count=$1 server=$2
    local files=("$released/data/town.opl")
    for number in $(seq "$count"); do
        files+=("$released/data/$number.opl")
    done
    osmium merge-changes --simplify "${files[@]}" --output-format opl | grep -v ' dD ' |
        osmium cat --input-format opl --output "$count.osm.pbf" \
            --output-header "osmosis_replication_base_url=$server" \
            --output-header "osmosis_replication_sequence_number=$((100 + count))" \
            --output-header "osmosis_replication_timestamp=2024-01-0$((count + 1))T00:00:00Z"
}

# Writes the folder server/, with all five changes.
write_server() {
    mkdir -p server/000/000
    for number in 0 1 2 3 4 5; do
        printf 'sequenceNumber=10%s\ntimestamp=2024-01-0%sT00\\:00\\:00Z\n' "$number" $((number + 1)) |
            tee server/state.txt >"server/000/000/10$number.state.txt"
    done
    for number in 1 2 3 4 5; do
        osmium cat "$released/data/$number.opl" --output "server/000/000/10$number.osc.gz"
    done
}
