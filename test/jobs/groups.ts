import { joinArguments } from "../../operator/jobs/description.ts";

export const STDOUT = { name: "stdout", content_type: "text/plain" };
export const CGI = { name: "stdout", content_type: "message/cgi" };

/** A group that runs Python code, with the usual modules imported. */
export function python(name: string, code: string, devices: object[] = [STDOUT], more: object = {}) {
  const args = joinArguments(["-c", `import json, os, sys\n${code}`]);
  return { name, exec: { path: "file://python2.7:python", args }, devices, ...more };
}

/** Python code that asks for these groups as the next job. */
export const handOver = (...groups: object[]) =>
  `print("Content-Type: application/json\\nX-Zerovm-Execute: 1.0\\n\\n" + ${JSON.stringify(JSON.stringify(groups))})`;

export const device = (name: string, path: string, more: object = {}) => ({ name, path: `swift://~/${path}`, ...more });

export const openTo = (app: string) => ({
  "x-container-meta-rest-endpoint": `swift://~/${app}`,
  "x-container-meta-zerovm-suid": ".r:*,.rlistings",
});
