import { ANNOTATION } from "../api/names.ts";
import { type Control, controlAnnotation, withoutNames } from "../api/people.ts";
import { ApiError, KINDS, type Kube } from "../kube/port.ts";

// Without a mutating admission policy, a client writes its own name, and the validating policy checks it.

/** Undefined where the API server will not say. The request then goes without a name. */
async function whoAmI(kube: Kube): Promise<string | undefined> {
  const { apiVersion } = KINDS.SelfSubjectReview;
  try {
    const { status } = await kube.create("SelfSubjectReview", { apiVersion, kind: "SelfSubjectReview", metadata: {} });
    return status?.userInfo?.username;
  } catch (error) {
    if (error instanceof ApiError) return undefined;
    throw error;
  }
}

/** The annotations of a new run: those given, with the caller as its submitter. */
export async function signSubmission(
  kube: Kube,
  given?: Record<string, string>,
): Promise<Record<string, string> | undefined> {
  const user = await whoAmI(kube);
  const annotations = { ...withoutNames(given), ...(user && { [ANNOTATION.submittedBy]: user }) };
  return Object.keys(annotations).length > 0 ? annotations : undefined;
}

/** The annotation to add as the caller cancels, retries or decides. `retryCount` is as that request leaves it. */
export async function signControl(
  kube: Kube,
  control: Control,
  retryCount: number | undefined,
): Promise<Record<string, string> | undefined> {
  const user = await whoAmI(kube);
  return user ? controlAnnotation(control, retryCount, user) : undefined;
}
