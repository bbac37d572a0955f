import { ifWritten, isComputed } from "../api/computed.ts";
import { isJsonObject, type JsonObject } from "../api/json.ts";
import { LABEL } from "../api/names.ts";
import type { Service } from "../api/resources.ts";
import type { Settings } from "../settings/settings.ts";
import { libraryPlace } from "./catalog.ts";

// Writing a Baton resource lets someone run pods in its namespace. These checks keep it from giving more than that.

/** A pod beside an operator that serves other namespaces could reach for that operator's rights. */
export function namespaceRefusal(namespace: string, { operator, watchNamespaces }: Settings): string | undefined {
  const servesOnlyItsOwn = watchNamespaces.length > 0 && watchNamespaces.every((watched) => watched === namespace);
  if (namespace !== operator.namespace || servesOnlyItsOwn) return undefined;
  return `This install serves other namespaces too, so it runs nothing in its own (${namespace}). Use another namespace`;
}

function projectsToken({ projected }: JsonObject): boolean {
  const sources = isJsonObject(projected) && Array.isArray(projected.sources) ? projected.sources : [];
  return sources.some(
    (source) => isJsonObject(source) && (source.serviceAccountToken ?? source.podCertificate) !== undefined,
  );
}

export function serviceRefusal(
  { pod = {} }: Service,
  namespace: string,
  { operator, pods }: Settings,
  isLabelled = false,
): string | undefined {
  // A computed account is judged for each call, once it is known.
  if (isComputed(pod.serviceAccountName)) return undefined;
  const account = pod.serviceAccountName;
  if (namespace === operator.namespace && (account ?? "default") === operator.serviceAccount) {
    return `no pod may use the operator's own service account, ${operator.serviceAccount}`;
  }
  if (account === undefined) {
    return ifWritten(pod.volumes)?.some(projectsToken)
      ? "a projected token needs a pod.serviceAccountName that the install allows"
      : undefined;
  }
  if (
    isLabelled ||
    pods.allowedServiceAccounts.some((allowed) => allowed === account || allowed === `${namespace}/${account}`)
  )
    return undefined;
  return `the service account "${account}" is not in the install's pods.allowedServiceAccounts, and has no label ${LABEL.allowed}=true`;
}

export function libraryRefusal(
  name: string,
  namespace: string,
  { sharedLibraryNamespaces }: Settings,
): string | undefined {
  const [home] = libraryPlace(name, namespace);
  if (home === namespace || sharedLibraryNamespaces.includes(home)) return undefined;
  return `Library ${name} is in a namespace that is not among the install's sharedLibraryNamespaces`;
}
