import { describe, expect, test } from "vitest";
import { isFinished } from "../../../operator/api/resources.ts";
import { useLocalGateway } from "../../jobs/gateway.ts";
import { CGI, device, openTo, python, STDOUT } from "../../jobs/groups.ts";
import { until } from "../../support/until.ts";

const SLEEPER = [python("sleeper", "import time; time.sleep(1000)")];

describe("a gateway with small caps", () => {
  const limits = { maxHops: 3, maxNodes: 5, maxConcurrent: 1, maxStoredBytes: 50_000, maxKeptRuns: 2 };
  const gateway = useLocalGateway({ gateway: limits });
  const runs = async () => (await gateway.kube.list("Workflow", { namespace: gateway.account })).items;

  test("stops a chain that never ends", async () => {
    const again = 'print("Content-Type: application/json\\nX-Zerovm-Execute: 1\\n\\n" + open("/dev/input").read())';
    const job = [python("again", again, [device("input", "loop/job"), CGI])];
    await gateway.fill("loop", { job: JSON.stringify(job) });
    const reply = await gateway.execute(job);
    expect([reply.status, reply.text]).toEqual([508, "the chain passed the limit of 3 jobs\n"]);
    expect(await gateway.podTasks(reply)).toHaveLength(3);
  });

  test("refuses a wide job before any pod starts", async () => {
    const reply = await gateway.execute([python("wide", "", [STDOUT], { count: 1e9 })]);
    expect([reply.status, reply.text]).toEqual([400, "the job needs 1,000,000,000 nodes; the limit is 5\n"]);
    expect(await gateway.podTasks(reply)).toEqual([]);
  });

  test("answers 507 for outputs that do not fit, and stores none", async () => {
    const reply = await gateway.execute([python("big", "print('x' * 60000)", [device("stdout", "loop/big")])]);
    expect(reply.status).toBe(507);
    expect((await gateway.store("GET", "loop")).text).toBe("job\n");
  });

  test("answers 429 while the account is busy, and lets go when the run is cancelled", async () => {
    const first = gateway.execute(SLEEPER);
    const run = await until(async () =>
      (await runs()).find(({ spec }) => String(spec.args?.request).includes("sleeper")),
    );
    const second = await gateway.execute(SLEEPER);
    expect([second.status, second.headers.get("retry-after")]).toEqual([429, "1"]);
    // Another run of the same name must not answer for it.
    const { name, namespace } = run.metadata;
    const spec = { service: "job", libraries: ["baton-jobs"] };
    await gateway.kube.create("Task", {
      apiVersion: run.apiVersion,
      kind: "Task",
      metadata: { name, namespace },
      spec,
    });
    await until(async () => (await gateway.kube.get("Task", namespace, name))?.status?.phase === "Failed");
    await gateway.kube.patch("Workflow", namespace, name, { spec: { cancel: true } });
    expect(await first).toMatchObject({ status: 500, text: expect.stringContaining("Cancelled") });
    expect((await gateway.execute([python("quick", "print(1)")])).text).toBe("1\n");
  });

  test("keeps the owner's share of runs and of room from an app's anonymous visitors", async () => {
    const fill = python("fill", "print('x' * 20000)", [device("stdout", "open/filler")]);
    await gateway.fill("open", { app: JSON.stringify(SLEEPER) }, openTo("open/app"));
    const visit = gateway.visit("GET", "open");
    const run = await until(async () =>
      (await runs()).find((each) => each.metadata.name.startsWith("job-open") && !isFinished(each)),
    );
    expect((await gateway.visit("GET", "open")).status).toBe(429);
    expect((await gateway.execute([python("quick", "print(1)")])).text).toBe("1\n");
    await gateway.kube.delete("Workflow", gateway.account, run.metadata.name);
    await visit;

    await gateway.fill("open", { app: JSON.stringify([fill]), pad: "" });
    expect(await gateway.visit("GET", "open")).toMatchObject({
      status: 507,
      text: expect.stringContaining("anonymous"),
    });
    expect((await gateway.execute([fill])).status).toBe(200);
  });

  test("keeps only the latest runs", async () => {
    for (let count = 0; count < 3; count++) await gateway.execute([python("wide", "", [], { count: 6 })]);
    const isAnonymous = ({ metadata }) => metadata.name.startsWith("job-open");
    await until(async () => (await runs()).filter((run) => !isAnonymous(run)).length === 2);
    expect((await runs()).filter(isAnonymous)).toHaveLength(1);
  });
});

describe("time and space", () => {
  const impatient = useLocalGateway({ gateway: { chainTimeout: "2s" } });
  const strict = useLocalGateway({ gateway: { jobTimeout: "500ms" } });
  const patient = useLocalGateway();

  test("a chain that runs out of time gives 504, and its run ends", async () => {
    const reply = await impatient.execute(SLEEPER);
    expect([reply.status, reply.text]).toEqual([504, "the chain of jobs did not finish in 2s\n"]);
    const run = await until(async () => {
      const found = await impatient.kube.get("Workflow", impatient.account, reply.headers.get("x-baton-run") ?? "");
      return found && isFinished(found) && found;
    });
    expect(run.status?.phase).toBe("Failed");
  });

  test.each([
    ["an endless loop", "while True: pass"],
    ["a loop that closed its streams", "os.close(1); os.close(2)\nwhile True: pass"],
    ["endless output that nobody reads", "while True: print('x', file=sys.stderr)"],
  ])("%s is stopped by the job's time limit", async (_name, code) => {
    const reply = await strict.execute([python("spin", code)]);
    expect([reply.status, reply.text]).toEqual([
      500,
      expect.stringContaining("spin passed the time limit of 0.5 seconds"),
    ]);
  });

  test("a program ends as it would under Python, without waiting for what it left behind", async () => {
    const code = `import atexit, subprocess, threading, time
subprocess.Popen(["sleep", "1000"])
atexit.register(print, "at exit")
threading.Thread(target=lambda: (time.sleep(0.1), print("thread"))).start()
unclosed = open("/dev/output", "w"); unclosed.write("flushed")
def keeps_the_globals(): pass
sys.exit("why")`;
    await patient.fill("ends");
    const reply = await patient.execute([
      python("ends", code, [STDOUT, { name: "stderr" }, device("output", "ends/out")]),
    ]);
    expect([reply.text, reply.headers.get("x-nexe-retcode")]).toEqual(["thread\nat exit\nwhy\n", "1"]);
    expect((await patient.store("GET", "ends/out")).text).toBe("flushed");
  });

  test("an output can be a SQLite database, and a later job's input", async () => {
    await patient.fill("data");
    const write = 'import sqlite3; sqlite3.connect("/dev/output").executescript("CREATE TABLE t AS SELECT 42")';
    const read = 'import sqlite3; print(sqlite3.connect("/dev/input").execute("SELECT * FROM t").fetchall())';
    const reply = await patient.execute([
      python("write", write, [device("output", "data/db"), { name: "stderr" }], { connect: ["read"] }),
      python("read", read, [device("input", "data/db"), STDOUT, { name: "stderr" }]),
    ]);
    expect(reply.text).toBe("[(42,)]\n");
  });

  test("a hundred nodes of a pod that read one large object fit its scratch space", async () => {
    await patient.fill("shared", { large: Buffer.alloc(700_000) });
    const devices = [device("input", "shared/large"), STDOUT];
    const reply = await patient.execute([python("n", "print(os.path.getsize('/dev/input'))", devices, { count: 400 })]);
    expect(reply.text).toBe("700000\n".repeat(400));
  });

  test("a device that was not declared cannot be written", async () => {
    const reply = await patient.execute([python("stray", "open('/dev/output', 'w')", [{ name: "stderr" }])]);
    expect(reply.text).toContain("PermissionError");
  });
});
