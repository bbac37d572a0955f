import { useEffect, useState } from "preact/hooks";

/** `#/NAMESPACE/SECTION/NAME?QUERY`. Kept in the fragment, so the page works under any path behind a proxy. */
export interface Route {
  namespace: string;
  section: string;
  name?: string;
  query: Record<string, string | undefined>;
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export function currentRoute(): Route {
  const [path = "", ...query] = location.hash.slice(2).split("?");
  const [namespace = "", section, name] = path.split("/").map(decode);
  return {
    namespace,
    section: section || "runs",
    name: name || undefined,
    query: Object.fromEntries(new URLSearchParams(query.join("?"))),
  };
}

export function queryString(query: Route["query"]): string {
  const given = Object.entries(query).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return given.length > 0 ? `?${new URLSearchParams(given)}` : "";
}

export function href({ namespace, section, name, query = {} }: Omit<Route, "query"> & Partial<Route>): string {
  const path = [namespace, section, ...(name ? [name] : [])].map(encodeURIComponent).join("/");
  return `#/${path}${queryString(query)}`;
}

export const runHref = (namespace: string, { id, kind }: { id: string; kind: string }): string =>
  href({ namespace, section: "runs", name: id, query: { kind: kind === "Workflow" ? undefined : kind } });

export function hrefWith(change: Route["query"]): string {
  const route = currentRoute();
  return href({ ...route, query: { ...route.query, ...change } });
}

/** Changes the address without adding to the history. */
export function replaceAddress(address: string): void {
  history.replaceState(null, "", address);
  dispatchEvent(new Event("hashchange"));
}

export const setQuery = (change: Route["query"]): void => replaceAddress(hrefWith(change));

export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const update = (): void => setRoute(currentRoute());
    update();
    addEventListener("hashchange", update);
    return () => removeEventListener("hashchange", update);
  }, []);
  return route;
}

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Baton`;
  }, [title]);
}
