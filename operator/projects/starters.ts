/** What `baton init` writes for a language. */
export interface Starter {
  main: string;
  files(name: string): Record<string, string>;
  /** For a project that has its own files already: what they need for the editor to find the SDK. */
  settings: string;
}

export const SDK_FOLDER = ".baton";

const PYTHON_SETTINGS = `[tool.pyright]
extraPaths = ["${SDK_FOLDER}/python"]

[tool.mypy]
mypy_path = "${SDK_FOLDER}/python"

[tool.pytest.ini_options]
pythonpath = ["${SDK_FOLDER}/python", "."]
`;

const python: Starter = {
  main: "pipeline.py",
  settings: `Add this to pyproject.toml:\n\n${PYTHON_SETTINGS}`,
  files: (name) => ({
    "pyproject.toml": `[project]
name = "${name}"
version = "0.1.0"
# Packages such as "pandas". They reach the pods with no image to build.
dependencies = []

# Where editors and tests find the module "baton". \`baton init python\` writes it there.
${PYTHON_SETTINGS}`,
    "pipeline.py": `from baton import Task, service

from wording import greeting_for


@service(returns="greeting")
def greet(name: str, excited: bool = False) -> str:
    """Greets one guest."""
    return greeting_for(name, excited)


@service(returns="greetings")
def welcome(task: Task, guests: list[str]) -> list[str]:
    """Greets each guest, in a call of its own."""
    steps = [greet.s(name=guest, excited=True) for guest in guests]
    children = task.enqueue_in_parallel(steps, raise_on_failure=True)
    return [child.results["greeting"] for child in children]
`,
    "wording.py": `def greeting_for(name: str, excited: bool) -> str:
    return f"Hello {name}{'!' if excited else '.'}"
`,
  }),
};

const SDK_DEPENDENCY = `file:${SDK_FOLDER}/node`;

const typescript: Starter = {
  main: "pipeline.ts",
  settings: `Add the SDK to package.json with:\n\n  npm install --save-dev baton@${SDK_DEPENDENCY}\n`,
  files: (name) => ({
    "package.json": `{
  "name": "${name}",
  "private": true,
  "type": "module",
  "scripts": {
    "check": "tsc"
  },
  "devDependencies": {
    "@types/node": "^24.0.0",
    "baton": "${SDK_DEPENDENCY}",
    "typescript": "^7.0.0"
  }
}
`,
    "tsconfig.json": `{
  "compilerOptions": {
    "target": "es2023",
    "module": "nodenext",
    "types": ["*"],
    "strict": true,
    "allowImportingTsExtensions": true,
    "noEmit": true
  }
}
`,
    "pipeline.ts": `import { service } from "baton";
import { greetingFor } from "./wording.ts";

export const greet = service(
  {
    description: "Greets one guest.",
    params: { name: { type: "string" }, excited: { type: "boolean", default: false } },
    returns: ["greeting"],
  },
  ({ name, excited }) => ({ greeting: greetingFor(name, excited) }),
);

export const welcome = service(
  {
    description: "Greets each guest, in a call of its own.",
    params: { guests: { type: "array", items: "string" } },
    returns: ["greetings"],
  },
  async ({ guests }, task) => {
    const results = await Promise.all(guests.map((guest) => task.run(greet.s({ name: guest, excited: true }))));
    return { greetings: results.map(({ greeting }) => greeting) };
  },
);
`,
    "wording.ts": `export function greetingFor(name: string, excited: boolean): string {
  return \`Hello \${name}\${excited ? "!" : "."}\`;
}
`,
  }),
};

export const STARTERS = { python, typescript };
