// Runs a command while Prometheus watches the installed operator, and fails if one of the chart's alerts fires.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { startPrometheus } from "./server.ts";

const [program = "", ...args] = process.argv.slice(2);
const prometheus = await startPrometheus({ port: 19_091, interval: "5s" });
try {
  const [code] = await once(spawn(program, args, { stdio: "inherit" }), "exit");
  const [fired] = await prometheus.query('count by (alertname) (count_over_time(ALERTS{alertstate="firing"}[1d]))');
  for (const { labels } of fired) console.error(` FAIL  The alert ${labels.alertname} fired`);
  if (fired.length === 0) console.log("No alert fired.");
  process.exitCode = code === 0 && fired.length === 0 ? 0 : 1;
} finally {
  await prometheus.stop();
}
