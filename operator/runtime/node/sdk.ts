/** The module "baton": in a pod, while a project is read, and in an author's unit tests. baton.d.ts has its types. */
export { BatonError, ChildFailed, InvalidChain, WaitTimeout } from "./errors.ts";
export { service } from "./service.ts";
export { expr, ref } from "./steps.ts";
