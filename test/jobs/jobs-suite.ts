import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { isFinished, type Workflow } from "../../operator/api/resources.ts";
import { archive } from "../../operator/cli/apps/pack.ts";
import { until } from "../support/until.ts";
import type { Gateway } from "./gateway.ts";
import { CGI, device, handOver, openTo, python, STDOUT } from "./groups.ts";

const bundle = (files: Record<string, string>) =>
  archive(new Map(Object.entries(files).map(([path, text]) => [path, Buffer.from(text)])));

/** What jobs do, the same locally and on a cluster. */
export function describeJobs(gateway: Gateway) {
  describe("jobs", () => {
    test("a deployed app chains to a second job and passes it variables", async () => {
      expect(await gateway.app(["deploy", "chain", "examples/job-chain"])).toMatchObject({ code: 0, stderr: "" });
      const headers = { "x-zerovm-source": "swift://~/chain/job-chain.zapp" };
      const reply = await gateway.execute("", { headers }, "?guest=%24(HOME)+%40L%C3%AD");
      expect(JSON.parse(reply.text)).toEqual({ greeting: "Hello $(HOME) @Lí!" });
      expect(Object.fromEntries(reply.headers)).toMatchObject({
        "content-type": "application/json",
        "x-nexe-system": "greet",
        "x-nexe-retcode": "0",
        "x-chain-total-time": expect.stringMatching(/^\d+\.\d{3}$/),
      });
      expect(await gateway.podTasks(reply)).toHaveLength(2);
      const run = await gateway.kube.get("Workflow", gateway.account, reply.headers.get("x-baton-run") ?? "");
      expect(run?.spec.ttl).toBe("10m");
      expect(JSON.stringify(run)).not.toContain(gateway.token);
    });

    test("the largest body waits for the first job with a stdin, and arrives unchanged", async () => {
      const third = python(
        "third",
        "sys.stdout.buffer.write(sys.stdin.buffer.read() + open('/dev/input', 'rb').read())",
        [{ name: "stdin" }, device("input", "relay/copy"), STDOUT],
      );
      const copy = `open("/dev/output", "wb").write(open("/dev/stdin", "rb").read()[::-1][:-9])\n${handOver(third)}`;
      const second = python("second", copy, [{ name: "stdin" }, device("output", "relay/copy"), CGI]);
      await gateway.fill("relay", { job: JSON.stringify([python("first", handOver(second), [CGI])]) });
      const body = randomBytes(690_000);
      const reply = await gateway.execute(body, { headers: { "x-zerovm-source": "swift://./relay/job" } });
      expect(reply.status, reply.text.slice(0, 300)).toBe(200);
      expect(reply.bytes.equals(Buffer.from(body.subarray(9)).reverse())).toBe(true);
    });

    test("a job sees the request as CGI variables, without credentials", async () => {
      const dump = "print(json.dumps({k.decode(): v.decode('latin-1') for k, v in os.environb.items()}))";
      const group = python("dump", dump);
      const env = { MINE: "@request", EMPTY: "", REQUEST_METHOD: "mine" };
      const headers = {
        "x-note": "@x $(HOME) $$ \xff",
        "x-name": Buffer.from("Lí").toString("latin1"),
        "x-copy": `a ${gateway.token}`,
        cookie: "session=1",
        authorization: `Bearer ${gateway.token}`,
      };
      const reply = await gateway.execute([{ ...group, exec: { ...group.exec, env } }], { headers }, "?a=%41&b");
      const seen = JSON.parse(reply.text);
      expect(seen).toMatchObject({
        MINE: "@request",
        REQUEST_METHOD: "POST",
        QUERY_STRING: "a=%41&b",
        PATH_INFO: `/${gateway.account}`,
        SCRIPT_NAME: "dump",
        HTTP_X_NOTE: headers["x-note"],
        HTTP_X_NAME: headers["x-name"],
      });
      expect(Object.keys(seen).filter((name) => /EMPTY|COOKIE|AUTH|KUBERNETES|BATON_CALL/.test(name))).toEqual([]);
      expect(reply.text).not.toContain(gateway.token);
    });

    test("wildcards make a node for each object, and connected groups run in order", async () => {
      await gateway.fill("words", { "in/a.txt": "one two", "in/B/c.txt": "three", "in/d.bin": "no", "in/e.txt": "" });
      await gateway.fill("loud");
      const shout = `text = open("/dev/input").read()
open("/dev/output", "w").write(text.upper())
for name in os.listdir("/dev/out"):
    if text: open("/dev/out/" + name, "w").write(f"{len(text.split())} {os.environ['LOCAL_CONTENT_LENGTH']}")`;
      const gather = `print(os.environ["SCRIPT_NAME"], [(n, open("/dev/in/" + n).read()) for n in sorted(os.listdir("/dev/in"))])`;
      const output = device("output", "loud/*.up", { content_type: "text/x-loud", meta: { By: "shout" }, min_size: 1 });
      const reply = await gateway.execute([
        python("gather", gather, [STDOUT], { count: 2 }),
        python("shout", shout, [device("input", "words/in/*.txt"), output], { connect: ["gather"] }),
      ]);
      const heard = "[('shout-1', '1 5'), ('shout-2', '2 7'), ('shout-3', '')]";
      expect(reply.text).toBe(`gather-1 ${heard}\ngather-2 ${heard}\n`);
      expect(reply.headers.get("x-nexe-system")).toBe("gather-1,gather-2,shout-1,shout-2,shout-3");
      expect((await gateway.store("GET", "loud")).text).toBe("B/c.up\na.up\n");
      const stored = await gateway.store("GET", "loud/a.up");
      expect([stored.text, stored.headers.get("content-type"), stored.headers.get("x-object-meta-by")]).toEqual([
        "ONE TWO",
        "text/x-loud",
        "shout",
      ]);
    });

    test("a posted bundle is at /, read-only, and a container is a SQLite listing", async () => {
      await gateway.fill("shelf", { "Zo%C3%AB": "12345" });
      const main = `import os, pathlib, sqlite3, sys, script, helper
print(sys.argv, script.NAME, helper.NAME, pathlib.Path("/data/note").read_text(), sorted(os.listdir("/")))
print(sqlite3.connect("/dev/input").execute("SELECT name, size FROM object WHERE deleted = 0").fetchall())
print(repr(sys.stdin.read()), os.access("/data/note", os.W_OK), file=open("/dev/stdout", "w"))
sys.exit(3)`;
      const devices = [device("input", "shelf"), { name: "stdin" }, { name: "stdout" }];
      const job = [{ name: "main", exec: { path: "file://main.py", args: String.raw`a\x20b "c d"` }, devices }];
      const reply = await gateway.execute(
        bundle({
          "boot/system.map": JSON.stringify(job),
          "main.py": main,
          "script.py": "NAME = 'beside'",
          "lib/python3/site-packages/helper.py": "NAME = 'packaged'",
          "data/note": "noted",
        }),
      );
      expect(reply.text.trimEnd().split("\n").sort()).toEqual([
        "'' False",
        "['/main.py', 'a b', 'c d'] beside packaged noted ['boot', 'data', 'lib', 'main.py', 'script.py']",
        "[('Zoë', 5)]",
      ]);
      expect([reply.status, reply.headers.get("x-nexe-retcode")]).toEqual([200, "3"]);
    });

    test("a posted script's output is plain text, however much it looks like HTTP", async () => {
      const reply = await gateway.execute("#!file://python2.7:python\nprint('HTTP/1.1 404 No\\r\\n\\r')");
      expect([reply.status, reply.text]).toEqual([200, "HTTP/1.1 404 No\r\n\r\n"]);
      expect(reply.headers.get("content-type")).toMatch(/^text\/plain/);
    });

    test("a file that an imported module left open is stored whole", async () => {
      await gateway.fill("c");
      expect(await gateway.app(["execute", "test/jobs/inputs/job-unclosed-output"])).toMatchObject({ code: 0 });
      expect((await gateway.store("GET", "c/result")).text).toBe("hello");
    });

    test("a stored message is its body, with the type and metadata that it printed", async () => {
      await gateway.fill("seg");
      const [page] = JSON.parse(readFileSync("test/jobs/inputs/job-stored-message.json", "utf8"));
      const stored = (name: string) => [device("stdout", `seg/${name}`, { content_type: "message/cgi", min_size: 1 })];
      const reply = await gateway.execute([
        { ...page, replicate: 0 },
        python("cgi", 'print("Content-Type: text/csv\\nX-Object-Meta-By: Zoë\\n\\n1,2")', stored("table")),
        python("bare", 'print("Content-Type: text/csv\\n")', stored("too-short")),
      ]);
      expect([reply.status, (await gateway.store("GET", "seg")).text]).toEqual([200, "page\ntable\n"]);
      const [html, csv] = [await gateway.store("GET", "seg/page"), await gateway.store("GET", "seg/table")];
      expect([html.text, html.headers.get("content-type")]).toEqual(["hi\n", "text/html"]);
      expect([csv.text, csv.headers.get("x-object-meta-by")]).toEqual(["1,2\n", "Zo\xc3\xab"]);
    });

    test("a stranger's request reaches only the app's containers, on every hop", async () => {
      const reach = `where = os.environ["QUERY_STRING"].split(",")
job = [{"name": "reach", "exec": {"path": "file://python3:python", "args": """-c "print(open('/dev/input').read())" """},
        "devices": [{"name": where[0], "path": "swift://" + where[1]}, {"name": "stdout"}]}]
print("Content-Type: application/json\\nX-Zerovm-Execute: 1.0\\n\\n" + json.dumps(job))`;
      await gateway.fill(
        "door",
        { app: JSON.stringify([python("door", reach, [CGI])]), note: "open" },
        openTo("door/app"),
      );
      await gateway.fill("vault", { note: "private" });
      await gateway.fill("rival", { note: "private" }, openTo("rival/app"));
      expect((await gateway.visit("GET", "door?input,~/door/note")).text).toBe("open\n");
      const forbidden = [
        "input,~/vault/note",
        "input,~/rival",
        "output,~/vault/note",
        "input,~/v*/*",
        "input,other/door/note",
      ];
      for (const query of forbidden) {
        const { status, text } = await gateway.visit("GET", `door?${query}`);
        expect([query, status, text.includes("private")]).toEqual([query, 403, false]);
      }
      expect((await gateway.store("GET", "vault/note")).text).toBe("private");
      await gateway.store("POST", "door", { headers: { "x-remove-container-meta-zerovm-suid": "x" } });
      expect((await gateway.visit("GET", "door?input,~/door/note")).status).toBe(403);
    });

    test("a Workflow that brings its own grant, or a copy of the gateway's, reads and writes nothing", async () => {
      await gateway.fill("private", { s: "secret" });
      await gateway.fill("snakebin-store");
      const { spec: ownGrant } = JSON.parse(readFileSync("test/jobs/inputs/job-own-grant.json", "utf8"));
      const { kube, account: namespace } = gateway;
      const reply = await gateway.execute(JSON.parse(ownGrant.args.request).job);
      expect((await gateway.store("GET", "snakebin-store/copied")).text).toBe("secret\n");
      await gateway.store("DELETE", "snakebin-store/copied");
      const genuine = (await kube.get("Workflow", namespace, reply.headers.get("x-baton-run") ?? "")) as Workflow;
      const forgeries = [
        { metadata: { name: "own-grant", namespace }, spec: ownGrant },
        {
          metadata: { name: "copied-grant", namespace, annotations: genuine.metadata.annotations },
          spec: genuine.spec,
        },
      ];
      for (const forgery of forgeries) {
        await kube.create("Workflow", { apiVersion: genuine.apiVersion, kind: "Workflow", ...forgery });
        const { status } = await until(async () => {
          const run = await kube.get("Workflow", namespace, forgery.metadata.name);
          return run && isFinished(run) && run;
        });
        expect(status).toMatchObject({ phase: "Failed", cause: { reason: "Forbidden" }, counts: { total: 1 } });
      }
      expect((await gateway.store("GET", "snakebin-store/copied")).status).toBe(404);
    });

    test("a memory hog is told so", async () => {
      const hog = python("hog", "kept = []\nwhile True: kept.append(b'x' * 2**22)", [STDOUT, { name: "stderr" }]);
      expect((await gateway.execute([hog])).text).toMatch(/memory/i);
    });

    test("endless output and a missing input each end the request with their own answer", async () => {
      const flood = await gateway.execute([python("flood", "while True: print('x' * 999)")]);
      expect([flood.status, flood.text]).toEqual([
        500,
        expect.stringContaining("flood passed the limit of 720,000 bytes"),
      ]);
      await gateway.fill("bare");
      const missing = await gateway.execute([python("read", "", [device("input", "bare/none")])]);
      expect([missing.status, missing.text]).toEqual([404, "there is no object bare/none\n"]);
      expect(await gateway.podTasks(missing)).toEqual([]);
    });
  });
}
