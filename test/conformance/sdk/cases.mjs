// The Node half of the SDK's cases. cases.py does the same things, and both must give the same answers.
import { ChildFailed, ref } from "baton";

const echo = (value) => ({ service: "echo", args: { value } });
const boom = (text) => ({ service: "boom", args: { text } });
const stamp = (label) => ({ service: "stamp", args: { label } });
const gate = (name) => ({ name, approval: {} });
const caught = (promise) =>
  promise.then(
    () => "no error",
    (error) => [error.name, error.message],
  );

const cases = {
  async data(task) {
    const texts = ["@value", "@@value", "@", "$(HOME) $$", "é😀\n", "007"];
    const children = await task.enqueueInParallel([...texts, { list: ["@x"] }, 2n ** 70n + 1n].map(echo));
    const chained = await task.run([
      { service: "shout", args: { text: "@hi" } },
      { parallel: [{ chain: echo(["a", "@nested"]) }, { chain: [{ service: "shout", args: { text: "@b" } }] }] },
      { service: "echo", forEach: { item: "each", in: ref("value") }, args: { value: task.ref("each") } },
    ]);
    return { echoed: children.map((child) => child.results.value), chained };
  },

  async inject(task) {
    const inputs = (inject) => task.run(echo(1), { inject, includeInputs: true });
    const { big, ...whole } = await inputs(task.bag);
    task.bag.list.push(3);
    return { none: await inputs(), whole, big: big.length, changed: (await inputs(task.bag)).list };
  },

  async failures(task) {
    const children = [];
    for (const chain of [[echo("kept"), boom("first"), echo("never")], gate("slow"), boom("second")]) {
      children.push(await task.enqueue(chain));
    }
    const error = await task.waitForChildren().catch((thrown) => thrown);
    const again = await task.waitForChildren();
    await task.waitForChildren(children, { raiseOnFailure: false });
    await task.enqueue(boom("ignored"));
    return {
      error: [error instanceof ChildFailed, error.message, error.children.length, error.rootCause.service],
      again: again.length,
      children: children.map((child) => [child.phase, child.succeeded, child.failed, child.results]),
    };
  },

  async waiting(task) {
    const [stuck, quick] = [await task.enqueue(gate("stuck")), await task.enqueue(echo("quick"))];
    const first = await task.waitForAny();
    const timedOut = await caught(task.waitForChildren({ maxWait: 0.2 }));
    const early = await caught(stuck.getResults());
    await task.enqueue(echo("later"));
    const order = [];
    for await (const child of task.asCompleted({ raiseOnFailure: false })) {
      order.push(child.results.value ?? child.phase);
      if (child !== stuck) await task.cancel(stuck);
    }
    const [cancelled, none] = [await caught(task.waitForChildren([stuck])), await caught(task.waitForAny())];
    return { first: first === quick, timedOut, early: early[0], order, cancelled, none };
  },

  async capped(task) {
    const chains = Array.from({ length: 17 }, (_, index) => [gate(`gate${index}`), echo(index)]);
    return (await task.enqueueInParallel(chains)).map((child) => child.results.value ?? child.phase);
  },

  async once(task) {
    const own = await task.run(stamp("own"), { once: "setup" });
    const { answer } = await task.run({ service: "probe", args: { case: "onceAgain" } });
    const twice = [await task.run(stamp("own")), await task.run(stamp("own"))];
    return { shared: answer.stamp === own.stamp, cancel: answer.cancel, distinct: twice[0].stamp !== twice[1].stamp };
  },

  async onceAgain(task) {
    const child = await task.enqueue(stamp("other"), { once: "setup" });
    await task.waitForAny();
    return { ...child.results, cancel: await caught(task.cancel(child)) };
  },

  async invalid(task) {
    return [
      await caught(task.enqueue({ service: "shuot" })),
      await caught(task.run([echo(1), { service: "shout" }])),
      await caught(task.run(echo(ref("absent")))),
      await caught(task.run({ service: "echo", arg: {} })),
      await caught(task.run([])),
      await caught(task.run(task.orig)),
      await caught(task.enqueueInParallel([echo(1), { service: "shout" }], { maxParallel: 1 })),
      await caught(task.run(echo(1), { inject: { "a b": 1 } })),
      await caught(task.run(echo("x".repeat(1_000_001)))),
      await caught(task.run(echo("x".repeat(7_000_000)))),
      (await caught(task.run(echo([ref("nested")]))))[0],
      (await caught(task.run(echo(1), { injet: {} })))[0],
    ];
  },

  async uncaught(task) {
    await task.enqueue(gate("abandoned"));
    await task.run({ service: "probe", args: { case: "uncaughtBelow" } });
  },

  uncaughtBelow: (task) => task.run(boom("deep down")),

  async unawaited(task) {
    void task.enqueue(gate("left"));
    return "returned";
  },

  async handOver(task) {
    await task.next([gate("handed"), { service: "answer" }]);
    const second = await caught(task.next(echo(1)));
    task.display(`<b>${second[1]}</b>`);
  },

  async extract(task) {
    const answers = {};
    for (const { id, chain, options } of task.bag.cases) answers[id] = await task.run(chain, options);
    return answers;
  },

  async resume(task) {
    const stamps = [await task.run(stamp("same")), await task.run(stamp("same"))];
    const varying = await task.run(echo(task.attempt));
    await task.run(boom("expected"), { raiseOnFailure: false });
    await task.run(gate("pause"));
    return { stamps: stamps.map((results) => results.stamp), varying: varying.value };
  },

  async retried(task) {
    const { stamp: kept } = await task.run(stamp("kept"));
    await task.run(gate("shared"), { once: "shared" });
    return { kept, ...(await task.run({ service: "flaky" })) };
  },

  recurse: (task) => task.run({ service: "down1" }),

  overridden: async (task) => task.run({ service: "wrapped", args: { text: "x" } }),

  async override(task) {
    const original = await task.orig({ suffix: "+arg" });
    return { ...original, loud: `top(${original.loud})` };
  },
};

export default async (args, task) => {
  if (task.service !== "probe") return cases.override(task);
  return { answer: (await cases[args.case](task)) ?? null };
};
