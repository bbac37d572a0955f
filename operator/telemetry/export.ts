import type { Operator } from "../state/context.ts";
import { Exporter } from "./exporter.ts";
import { httpSink } from "./http-sink.ts";
import { kafkaSink } from "./kafka-sink.ts";
import { Outbox } from "./outbox.ts";
import type { Registry } from "./registry.ts";

export interface Export {
  flushed(): Promise<unknown>;
  close(): Promise<unknown>;
}

function measure(registry: Registry, outboxes: Outbox[]): void {
  const bySink = (name: string, help: string, read: (outbox: Outbox) => number): void =>
    registry.reading(name, help, ["sink"], () => outboxes.map((outbox) => [{ sink: outbox.sink.name }, read(outbox)]));
  bySink("telemetry_sent_total", "CloudEvents that a sink took.", ({ totals }) => totals.sent);
  bySink("telemetry_errors_total", "Sends that failed and will be tried again.", ({ totals }) => totals.errors);
  bySink("telemetry_buffered_events", "CloudEvents waiting for a sink.", ({ size }) => size);
  bySink("telemetry_buffered_bytes", "The size of the CloudEvents waiting for a sink.", ({ bytes }) => bytes);
  registry.reading("telemetry_dropped_total", "CloudEvents given up on.", ["sink", "reason"], () =>
    outboxes.flatMap(({ sink, totals }) => [
      [{ sink: sink.name, reason: "BufferFull" }, totals.overflowed],
      [{ sink: sink.name, reason: "Refused" }, totals.refused],
    ]),
  );
}

/** Sends CloudEvents to the sinks that the settings name, if any. */
export function startExport(operator: Operator, registry: Registry, env: NodeJS.ProcessEnv): Export | undefined {
  const { http, kafka } = operator.context.settings.telemetry;
  const sinks = [
    ...(http.url ? [httpSink(http.url, env)] : []),
    ...(kafka.brokers.length > 0 ? [kafkaSink(kafka, env)] : []),
  ];
  if (sinks.length === 0) return undefined;
  const outboxes = sinks.map((sink) => new Outbox(operator.context, sink));
  const exporter = new Exporter(operator, outboxes);
  measure(registry, outboxes);
  return {
    flushed: () => Promise.all(outboxes.map((outbox) => outbox.flushed())),
    close() {
      exporter.stop();
      return Promise.all(outboxes.map((outbox) => outbox.close()));
    },
  };
}
