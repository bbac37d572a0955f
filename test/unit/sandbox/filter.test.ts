import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";

const DUMP = `
import json, seccomp, syscalls
print(json.dumps([{"machine": machine, **each._asdict(), "steps": list(seccomp.INSTRUCTION.iter_unpack(seccomp.program(each)))}
                  for machine, each in syscalls.ARCHITECTURES.items()]))`;

interface Filter {
  machine: string;
  audit: number;
  numbers: Record<string, number>;
  steps: [code: number, ifTrue: number, ifFalse: number, operand: number][];
}

const filters: Filter[] = JSON.parse(
  execFileSync("python3", ["-B", "-c", DUMP], { cwd: "images/sandbox/launcher", encoding: "utf8" }),
);
const VERDICTS = { 2147418112: "allow", 2147483648: "kill", 327681: "EPERM", 327718: "ENOSYS" };

/** Runs the program as the kernel would, so that the other architecture's is tested too. */
function judge({ steps }: Filter, audit: number, number: number, ...args: number[]) {
  const words = [number, audit, 0, 0, ...args.flatMap((low) => [low, 0])];
  let value = 0;
  for (let at = 0; ; at++) {
    const [code, ifTrue, ifFalse, operand] = steps[at];
    if (code === 0x06) return VERDICTS[operand];
    if (code === 0x20) value = words[operand / 4] ?? 0;
    else if (code === 0x54) value = (value & operand) >>> 0;
    else if (code === 0x15) at += value === operand ? ifTrue : ifFalse;
    else if (code === 0x35) at += value >= operand ? ifTrue : ifFalse;
    else throw new Error(`unknown instruction ${code}`);
  }
}

test("there is a filter for each architecture", () => {
  expect(filters.map(({ machine }) => machine)).toEqual(["x86_64", "aarch64"]);
});

describe.each(filters)("on $machine", (filter) => {
  const call = (name: string, ...args: number[]) => judge(filter, filter.audit, filter.numbers[name], ...args);

  test("no socket can be made but a connected stream pair", () => {
    for (let family = 0; family < 64; family++) expect(call("socket", family, 1)).toBe("EPERM");
    expect([1, 0x80801, 2, 3, 5].map((type) => call("socketpair", 1, type))).toEqual([
      "allow",
      "allow",
      "EPERM",
      "EPERM",
      "EPERM",
    ]);
    expect(call("socketpair", 30, 1)).toBe("EPERM");
  });

  test("processes and threads start, but never in a new namespace", () => {
    expect([0x01200011, 0x003d0f00].map((flags) => call("clone", flags))).toEqual(["allow", "allow"]);
    for (const bit of [17, 25, 26, 27, 28, 29, 30]) expect(call("clone", (1 << bit) | 17)).toBe("EPERM");
    expect(call("clone3")).toBe("ENOSYS");
  });

  test("32-bit entry points, x32, io_uring and future calls are closed", () => {
    for (const audit of [0x40000003, 0x40000028]) expect(judge(filter, audit, 20)).toBe("kill");
    for (const number of [0x40000000 + 41, 425, 426, 427, 438, 600]) {
      expect(judge(filter, filter.audit, number)).toBe("ENOSYS");
    }
    expect(judge(filter, filter.audit, 63)).toBe("allow");
  });
});
