import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseJson } from "../../operator/api/json.ts";
import { inScratchFolder } from "../manual/follow.ts";
import { baton, ROOT, start } from "../support/commands.ts";
import { serve } from "../support/http-server.ts";
import { useTarget } from "../support/target.ts";

const { run, results, tasks } = useTarget();
const AWKWARD = "a 'b' \"c\" $(X) $$ `d` & =\né";
const messages = async (workflow) => (await tasks(workflow)).map(({ status }) => status.message);

/** Two commits on main, of which the first is tagged. Returns their hashes. */
function makeRepository(folder) {
  const git = (...words) =>
    execFileSync("git", ["-C", folder, "-c", "user.name=T", "-c", "user.email=t@example.com", ...words], {
      env: { PATH: process.env.PATH },
      encoding: "utf8",
    }).trim();
  mkdirSync(folder);
  git("init", "--quiet", "--initial-branch=main");
  const commits = ["one", "two"].map((name) => {
    writeFileSync(join(folder, name), name);
    git("add", ".");
    git("commit", "--quiet", "--message", name);
    return git("rev-parse", "HEAD");
  });
  git("tag", "--annotate", "--message", "First", "v1", commits[0]);
  git("update-server-info");
  return commits;
}

test("http carries values unchanged, and one call's response is not the next one's request", async () => {
  const { url, received } = await serve(({ body }, response) =>
    response.writeHead(body ? 201 : 404, { "content-type": "application/json" }).end(body),
  );
  const sent = parseJson(`{"text":${JSON.stringify(AWKWARD)},"big":9007199254740993,"empty":""}`);
  const query = { q: AWKWARD, n: [1, 2], none: null };
  const workflow = await run({
    libraries: ["std"],
    args: { url: `${url}/a?b=c` },
    chain: [
      { service: "http", with: { method: "POST", request_body: sent, query, headers: { "X-Count": 3 } } },
      { service: "http", with: { expected_statuses: [404] }, as: { status: "second", body: "nothing" } },
    ],
  });
  expect(await results(workflow), workflow.status.message).toMatchObject({ status: 201, body: sent, second: 404 });
  expect(received).toMatchObject([{ headers: { "content-type": "application/json", "x-count": "3" } }, { body: "" }]);
  expect([...new URL(received[0].url, url).searchParams].flat()).toEqual(["b", "c", "n", "1", "n", "2", "q", AWKWARD]);
});

test("git_clone checks out a branch, a tag or a commit, to the depth asked, in place of its earlier clone", () =>
  inScratchFolder(async (folder) => {
    const repository = join(folder, "it's $(a) `repo`");
    const [one, two] = makeRepository(repository);
    const clone = (as, given) => ({ service: "git_clone", with: given, as: { commit: as } });
    const source =
      "for d in source a/all pinned; do echo $(ls $d) $(git -C $d rev-list --count HEAD) $(git -C $d tag); done";
    const workflow = await run({
      libraries: ["std"],
      workspace: {},
      args: { repository },
      chain: [
        clone("head", {}),
        clone("tag", { ref: "v1" }),
        clone("branch", { ref: "main", depth: 0, directory: "a/all" }),
        clone("pinned", { ref: "@head", directory: "pinned" }),
        { service: "look" },
      ],
      services: { look: { results: { seen: { stdout: true } }, script: { language: "sh", source } } },
    });
    expect(await results(workflow), workflow.status.message).toEqual({
      head: two,
      tag: one,
      branch: two,
      pinned: two,
      seen: "one 1\none two 2 v1\none two 1",
    });
  }));

test("git_clone runs nothing that an argument names, and replaces no folder but its own", () =>
  inScratchFolder(async (folder) => {
    const [repository, trace] = [join(folder, "repo"), join(folder, "ran")];
    makeRepository(repository);
    const refused = [
      [{ repository: `--upload-pack=touch ${trace}` }, 'needs "repository" to match'],
      [{ ref: `--upload-pack=>${trace}` }, 'needs "ref" to match'],
      [{ ref: "main:refs/heads/x" }, 'needs "ref" to match'],
      [{ directory: "a/../../b" }, 'needs "directory" to match'],
      [{ repository: `ext::touch ${trace}`, directory: "ext" }, "transport 'ext' not allowed"],
      [{ ref: "absent" }, "couldn't find remote ref absent"],
      [{ depth: -1 }, "depth must be 0 or more"],
      [{ directory: "mine" }, "git_clone did not make it"],
    ];
    const given = Object.fromEntries(["repository", "ref", "depth", "directory"].map((name) => [name, `@one.${name}`]));
    const cases = refused.map(([one]) => ({ repository, ref: "main", depth: 1, directory: "source", ...one }));
    const workflow = await run({
      libraries: ["std"],
      workspace: {},
      chain: [
        { service: "prepare" },
        { service: "git_clone", forEach: { item: "one", in: "@cases" }, with: given, failFast: false },
      ],
      services: {
        prepare: {
          returns: ["cases"],
          script: {
            language: "python",
            source: `import os\ndef main():\n os.makedirs("mine/a")\n return ${JSON.stringify(cases)}`,
          },
        },
      },
    });
    expect((await messages(workflow)).slice(1)).toEqual(refused.map(([, message]) => expect.stringContaining(message)));
    expect(existsSync(trace)).toBe(false);
  }));

// A local run has no Secrets, so this starts the script as its runtime would.
test("git_clone signs in with a Secret's token, follows no redirect with it, and leaves it nowhere", () =>
  inScratchFolder(async (folder) => {
    const [, head] = makeRepository(join(folder, "repo"));
    const token = "t0k'en $HOME";
    const { url } = await serve(({ url: path, headers }, response) => {
      const file = join(folder, path.split("?")[0]);
      if (path.startsWith("/moved")) response.writeHead(302, { location: path.replace("moved", "repo") }).end();
      else if (headers.authorization !== `Basic ${btoa(`x-access-token:${token}`)}`)
        response.writeHead(401, { "www-authenticate": "Basic" }).end();
      else if (existsSync(file)) response.end(readFileSync(file));
      else response.writeHead(404).end();
    });
    const clone = (name, secret) => {
      const args = { repository: `${url}/${name}/.git`, ref: "main", depth: "0", directory: "out", auth_secret: "git" };
      for (const [key, value] of Object.entries(args)) writeFileSync(join(folder, key), value);
      const env = { HOME: folder, BATON_ARGS: folder, BATON_RESULTS: folder, BATON_WORKSPACE: folder, ...secret };
      return start("sh", [`${ROOT}dist/std/git_clone`], { env: { ...env, no_proxy: "*" } }).ended;
    };
    expect((await clone("repo", {})).stderr).toContain("Secret git has neither the key token nor password");
    expect((await clone("moved", { AUTH_token: token })).stderr).toContain("302");
    const { stdout, stderr } = await clone("repo", { AUTH_token: `${token}\n` });
    expect(readFileSync(join(folder, "commit"), "utf8"), stderr).toBe(head);
    expect(stdout + stderr + readFileSync(join(folder, "out/.git/config"))).not.toContain("t0k");
  }));

test("what a local run lacks is named", async () => {
  const object = { api_version: "v1", kind: "Pod", name: "a" };
  const lacking = [
    ["git_clone", { repository: "/a" }, "git_clone needs a workspace"],
    ["git_clone", { repository: "/a", auth_secret: "git" }, 'Secret "git" needs a cluster'],
    ["kubernetes_get", object, "a local run has no service account"],
    [
      "kubernetes_apply",
      { manifest: "{apiVersion: v1, kind: Pod, metadata: {name: a}}", kubeconfig: "~/a" },
      "absolute path",
    ],
  ];
  const parallel = lacking.map(([service, given], at) => ({ name: `s${at}`, service, with: given }));
  const workflow = await run({ libraries: ["std"], chain: [{ graph: parallel, failFast: false }] });
  expect(await messages(workflow)).toEqual(
    expect.arrayContaining(lacking.map(([, , message]) => expect.stringContaining(message))),
  );
});

test("the command line checks calls of std, unless the files have their own", async () => {
  const manifest = (kind, name, spec) =>
    JSON.stringify({ apiVersion: "baton.dev/v1alpha1", kind, metadata: { name }, spec });
  const chain = [{ service: "sleep", with: { seconds: 1 } }];
  const workflow = manifest("Workflow", "w", { libraries: ["std"], chain });
  const own = manifest("Library", "std", {
    services: { sleep: { params: { seconds: {} }, chain: [{ args: { a: 1 } }] } },
  });
  const library = (steps) => manifest("Library", "l", { services: { nap: { chain: steps } } });
  const lint = (input) => baton(["lint", "-"], { input });
  const [builtIn, replaced, wrong, right, chained, help] = await Promise.all([
    lint(workflow),
    baton(["submit", "--local", "-f", "-"], { input: `${workflow}\n---\n${own}` }),
    lint(library(chain)),
    baton(["lint", "--strict", "-"], { input: library([{ service: "sleep", with: { duration: "1s" } }]) }),
    baton(["submit", "--local", "--use-library", "std", "--chain", "sleep", "--duration", "1ms"]),
    baton(["info", "--local", "http"]),
  ]);
  expect([builtIn, replaced, wrong, right, chained].map(({ code }) => code)).toEqual([2, 0, 0, 0, 0]);
  expect(builtIn.stdout + builtIn.stderr).toContain('"seconds"');
  expect(wrong.stdout + wrong.stderr).toMatch(/warning: .*"seconds"/);
  expect(help.stdout).toMatch(/--url +string .*required/);
});
