#!/usr/bin/env bash
# A one-node Kafka broker for tests. Needs Java 17 and Maven.
#   install                                       fetch the broker, once
#   run FOLDER HOST PORT SASL_PORT CONTROL_PORT   run it in the foreground, with its data in FOLDER
# SASL_PORT admits the user "baton" with the password in $KAFKA_TEST_PASSWORD, by SCRAM-SHA-512 over TLS. The certificate
# is written to FOLDER/broker.crt.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
home=${XDG_CACHE_HOME:-$HOME/.cache}/baton-kafka
lib=$home/$(sha256sum <"$here/pom.xml" | cut -c1-12)

install() (
  mkdir -p "$home"
  exec 9>"$home/lock"
  flock 9
  [ -d "$lib" ] && return
  cp "$here/pom.xml" "$home/"
  mvn --batch-mode --quiet --file "$home/pom.xml" dependency:copy-dependencies "-DoutputDirectory=$lib.partial" >&2
  mv "$lib.partial" "$lib"
)

run() {
  local host=$2 port=$3 sasl_port=$4 control_port=$5
  local java=(java -Xmx384m -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -cp "$lib/*")
  cd "$1"
  if [ ! -d data ]; then
    openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=broker -addext "subjectAltName=IP:$host" \
      -keyout broker.key -out broker.crt 2>/dev/null
    cat broker.key broker.crt >broker.pem
    cat >server.properties <<END
process.roles=broker,controller
node.id=1
controller.quorum.voters=1@$host:$control_port
controller.listener.names=CONTROLLER
listeners=PLAINTEXT://$host:$port,SASL_SSL://$host:$sasl_port,CONTROLLER://$host:$control_port
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT
sasl.enabled.mechanisms=SCRAM-SHA-512
listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
ssl.keystore.type=PEM
ssl.keystore.location=broker.pem
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
group.initial.rebalance.delay.ms=0
log.cleaner.dedupe.buffer.size=2097152
num.partitions=3
log.dirs=data
END
    "${java[@]}" kafka.tools.StorageTool format --cluster-id YmF0b24tdGVzdC1icm9rZQ --config server.properties \
      --add-scram "SCRAM-SHA-512=[name=baton,password=${KAFKA_TEST_PASSWORD:?}]"
  fi
  exec "${java[@]}" kafka.Kafka server.properties
}

case ${1:-} in
  install) install ;;
  run) install && shift && run "$@" ;;
  *) sed -n '2,6s/^# \?//p' "$0" >&2 && exit 2 ;;
esac
